"""Named states of one spin, as amplitudes from m = j down to m = -j."""

import numpy as np

from qiskit_ac._checks import ComplexArray, SpinLike, as_real
from qiskit_ac.spin._operators import dimension_of


def coherent_state(
    spin: SpinLike, theta: float = np.pi / 2, phi: float = np.pi / 2
) -> ComplexArray:
    """Return the coherent state along (theta, phi); by default +y, where protocols start.

    Each of the 2j qubits is in cos(theta/2) |0> + exp(i phi) sin(theta/2) |1>.

    Args:
        spin: The spin j.
        theta: Polar angle in radians.
        phi: Azimuth in radians.
    """
    n = dimension_of(spin) - 1
    half, phi = as_real(theta, "theta") / 2, as_real(phi, "phi")
    up, down = np.cos(half), np.sin(half)
    k = np.arange(n + 1)
    # Ratios multiplied outwards from the peak keep full precision at large j, where
    # differences of log-factorials lose five digits.
    peak = min(n, int((n + 1) * down**2))
    ratios = np.sqrt((n - k[:-1]) / (k[:-1] + 1))
    sizes = np.ones(n + 1)
    sizes[peak + 1 :] = np.cumprod(ratios[peak:] * abs(down) / abs(up))
    sizes[:peak] = np.cumprod(abs(up) / (ratios[:peak][::-1] * abs(down)))[::-1]
    signs = np.copysign(1, up) ** (n - k) * np.copysign(1, down) ** k
    # Whole quarter turns are taken exactly, since k * phi rounds badly at large k.
    quarters = round(phi / (np.pi / 2))
    phases = np.array([1, 1j, -1, -1j])[k * (quarters % 4) % 4]
    phases *= np.exp(1j * k * (phi - quarters * np.pi / 2))
    return signs * phases * sizes / np.linalg.norm(sizes)


def cat_state(spin: SpinLike) -> ComplexArray:
    """Return (|j, j> + |j, -j>) / sqrt(2), the GHZ state: anticoherent to order 1 for j > 1/2."""
    state = np.zeros(dimension_of(spin), dtype=complex)
    state[[0, -1]] = np.sqrt(0.5)
    return state


def tetrahedron_state() -> ComplexArray:
    """Return the spin-2 state whose stars form a tetrahedron: anticoherent to order 2."""
    return np.array([1, 0, 1j * np.sqrt(2), 0, 1]) / 2


def octahedron_state() -> ComplexArray:
    """Return the spin-3 state with stars on the six half-axes: anticoherent to order 3."""
    return np.array([0, 1, 0, 0, 0, -1, 0], dtype=complex) / np.sqrt(2)
