"""The closed-form protocols of Denis, Read and Martin, arXiv:2505.06154."""

import math

from qiskit_ac._checks import SpinLike, as_spin, spin_label
from qiskit_ac.pulses._protocol import Protocol

_ARCCOT_ROOT_2 = math.atan(1 / math.sqrt(2))


def cat_protocol(spin: SpinLike) -> Protocol:
    """Return the single twist by pi/2 that makes a cat state, anticoherent to order 1.

    The cat lies along y for an integer spin, and along x for a half-integer one.

    Args:
        spin: The spin j, at least 1.

    Example:
        >>> import qiskit_ac as ac
        >>> ac.deviation(ac.cat_protocol("7/2").state(), 1) < 1e-15
        True
    """
    if as_spin(spin) < 1:
        raise ValueError(
            "spin 1/2 has no cat state, as all its states are coherent: use 1 or more."
        )
    return Protocol(spin, [0], [math.pi / 2])


def tetrahedron_protocol() -> Protocol:
    """Return three cycles that make a tetrahedron state: spin 2, order 2.

    Its stars are those of `tetrahedron_state`, rotated.
    """
    return _three_cycles(2, -_ARCCOT_ROOT_2 / 2, _ARCCOT_ROOT_2 / 4)


def octahedron_protocol() -> Protocol:
    """Return three cycles that make an octahedron state: spin 3, order 3.

    Its stars are those of `octahedron_state`, rotated.
    """
    return _three_cycles(3, -_ARCCOT_ROOT_2 / 2, (math.pi - math.atan(2 * math.sqrt(2))) / 8)


def power_law_protocol(spin: SpinLike) -> Protocol:
    """Return the paper's three cycles for a large spin, which are only close to order 2.

    The last two twists follow the fits 3 / (4 sqrt(2j)) and 5 / (4j). For an exact state, pass
    the result to `design` as its `start`.

    Args:
        spin: An integer spin j, at least 2.

    Example:
        >>> import qiskit_ac as ac
        >>> rough = ac.power_law_protocol(100)
        >>> ac.deviation(rough.state(), 2) < 0.01
        True
        >>> ac.deviation(ac.design(100, 2, start=rough).state(), 2) < 1e-12
        True
    """
    j = as_spin(spin)
    if j < 2 or not j.is_integer():
        raise ValueError(
            f"the power law needs an integer spin of at least 2, not {spin_label(j)}. "
            "Use ac.design(spin, 2), which also solves half-integer spins."
        )
    return _three_cycles(j, 3 / (4 * math.sqrt(2 * j)), 5 / (4 * j))


def _three_cycles(spin: float, second: float, third: float) -> Protocol:
    return Protocol(spin, [0, -math.pi / (4 * spin), math.pi / 2], [math.pi / 2, second, third])
