"""Tensor operators T_LM (Condon-Shortley phases) and the multipoles of a state."""

import numpy as np

from qiskit_ac._checks import ComplexArray, RealArray, as_count, spin_label
from qiskit_ac.spin._convert import StateLike, as_spin_state
from qiskit_ac.spin._operators import ladder, projections

_MAX_WORK = 3e10  # all ranks up to about j = 200


def tensor_bands(dimension: int, component: int, max_rank: int) -> RealArray:
    """Return the entries [k, k + M] of T_LM for M = `component`; row i holds L = M + i.

    T_MM is a power of J+, and higher ranks are that times orthogonal polynomials in m. Built
    so, they stay exact where sums of Clebsch-Gordan terms cancel.
    """
    size, steps = dimension - component, ladder(dimension)
    bands = np.ones((max_rank - component + 1, size))
    for shift in range(component):
        bands[0] *= -steps[shift : shift + size] / np.sqrt(np.mean(bands[0] ** 2))
    bands[0] /= np.linalg.norm(bands[0])
    m = projections(size)
    for i in range(1, len(bands)):
        band = m * bands[i - 1]
        for _ in range(2):  # one pass leaves rounding errors that grow with the rank
            band -= (bands[:i] @ band) @ bands[:i]
        bands[i] = band / np.linalg.norm(band)
    return bands


def multipoles(state: StateLike, max_rank: int | None = None) -> ComplexArray:
    """Return the multipoles tr(rho T_LM^dagger), indexed as ``result[L, M]``.

    Args:
        state: A state of one spin or of N qubits, pure or mixed.
        max_rank: The highest rank L wanted; by default 2j.

    Returns:
        An array of shape (max_rank + 1, 2 max_rank + 1). A negative M is a negative index,
        and entries with |M| > L are zero.

    Example:
        >>> import qiskit_ac as ac
        >>> rho = ac.multipoles(ac.tetrahedron_state())
        >>> bool(abs(rho[1:3]).max() < 1e-15), round(float(abs(rho[3, -2])), 4)
        (True, 0.5)
    """
    array = as_spin_state(state)
    dimension, label = len(array), spin_label((len(array) - 1) / 2)
    top = dimension - 1 if max_rank is None else as_count(max_rank, "max_rank", minimum=0)
    if top >= dimension:
        raise ValueError(f"max_rank {top} is too high: spin {label} has ranks to {dimension - 1}.")
    if top**3 * dimension > _MAX_WORK:
        raise ValueError(
            f"ranks up to {top} are too costly for spin {label}. "
            f"Pass a max_rank of at most {int((_MAX_WORK / dimension) ** (1 / 3))}."
        )
    result = np.zeros((top + 1, 2 * top + 1), dtype=complex)
    for m in range(top + 1):
        band = array.diagonal(m) if array.ndim == 2 else array[: dimension - m] * array[m:].conj()
        values = tensor_bands(dimension, m, top) @ band
        result[m:, -m] = (-1) ** m * values.conj()
        result[m:, m] = values
    return result
