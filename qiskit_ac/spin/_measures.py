"""Reduced states and the Bures measure of anticoherence."""

import numpy as np

from qiskit_ac._checks import ComplexArray, RealArray, as_count, spin_label
from qiskit_ac.spin._convert import StateLike, as_spin_state, pure_components

_MAX_WORK = 2e9


def split_amplitudes(num_qubits: int, order: int) -> RealArray:
    """Return w[a, b], the amplitude of a ones in t qubits and b in the rest, in |k = a + b>.

    The squares are hypergeometric probabilities. They are built one qubit at a time from
    positive terms, since binomials in log space lose five digits at j = 5000.
    """
    chances = np.ones((1, num_qubits + 1))
    for left in range(num_qubits, num_qubits - order, -1):
        ones = np.arange(left + 1) / left
        grown = np.zeros((len(chances) + 1, left))
        grown[:-1] = (chances * ones[::-1])[:, :-1]
        grown[1:] += (chances * ones)[:, 1:]
        chances = grown
    return np.sqrt(chances)


def _schmidt_matrix(state: ComplexArray, order: int) -> ComplexArray:
    """Return S, of t + 1 rows, such that S S^dagger is the state of t qubits."""
    num_qubits, order = len(state) - 1, as_count(order, "order")
    if order > num_qubits:
        raise ValueError(
            f"order {order} is too high for spin {spin_label(num_qubits / 2)}: "
            f"it must be at most 2j = {num_qubits}."
        )
    columns = pure_components(state)
    if order * num_qubits * max(order, 40 * columns.shape[1]) > _MAX_WORK:
        raise ValueError(
            f"order {order} is too costly for this state of spin {spin_label(num_qubits / 2)}. "
            "Use a lower order."
        )
    index = np.add.outer(np.arange(order + 1), np.arange(num_qubits - order + 1))
    return (split_amplitudes(num_qubits, order)[..., None] * columns[index]).reshape(order + 1, -1)


def reduced_state(state: StateLike, order: int) -> ComplexArray:
    """Return the density matrix of t of the 2j qubits, as a spin t/2.

    Args:
        state: A state of one spin or of N qubits, pure or mixed.
        order: The number t of qubits kept, from 1 to 2j.
    """
    matrix = _schmidt_matrix(as_spin_state(state), order)
    return matrix @ matrix.conj().T


def bures_scale(order: int) -> float:
    """Return what turns the distance of sqrt(rho_t) from 1 / sqrt(t + 1) into 1 - A_t."""
    root = np.sqrt(order + 1)
    return float(np.sqrt(root / (2 * (root - 1))))


def deviation(state: StateLike, order: int) -> float:
    """Return 1 - A_t, accurate to about 1e-16, where the textbook formula stops at 1e-8.

    Args:
        state: A state of one spin or of N qubits, pure or mixed. Qubits are projected onto
            their symmetric subspace, with a `LeakageWarning` if weight is lost.
        order: The order t, from 1 to 2j.

    Example:
        >>> import qiskit_ac as ac
        >>> ac.deviation(ac.tetrahedron_state(), 2) < 1e-15
        True
    """
    values = np.linalg.svd(_schmidt_matrix(as_spin_state(state), order), compute_uv=False)
    values = np.pad(values, (0, order + 1 - len(values)))
    return min(1.0, float(bures_scale(order) * np.linalg.norm(values - 1 / np.sqrt(order + 1))))


def anticoherence(state: StateLike, order: int) -> float:
    """Return the Bures measure A_t: 0 for a coherent state, 1 if anticoherent to order t.

    A fully mixed state also scores 1, so report a fidelity or purity beside it.

    Args:
        state: As for `deviation`.
        order: The order t, from 1 to 2j.
    """
    return 1 - deviation(state, order)
