"""The Husimi and Wigner functions on the sphere. Each integrates to 1."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh_tridiagonal

from qiskit_ac._checks import ComplexArray, RealArray, as_real_array
from qiskit_ac._limits import check_dense
from qiskit_ac.spin._convert import StateLike, as_spin_state
from qiskit_ac.spin._dynamics import rotation_matrix
from qiskit_ac.spin._states import coherent_state

_MAX_POINTS = 10**8


def husimi(state: StateLike, theta: ArrayLike, phi: ArrayLike) -> RealArray:
    """Return Q = (2j + 1) / (4 pi) <n|rho|n>, with |n> the coherent state along (theta, phi).

    Args:
        state: A state of one spin or of N qubits, pure or mixed.
        theta: Polar angles in radians.
        phi: Azimuths in radians, broadcast against `theta`.

    Example:
        >>> import math, qiskit_ac as ac
        >>> round(4 * math.pi * float(ac.husimi(ac.coherent_state(2, 0.3, 1), 0.3, 1)), 9)
        5.0
    """
    array = as_spin_state(state)
    spin = (len(array) - 1) / 2

    def on_circle(polar: float, azimuths: RealArray) -> RealArray:
        sizes = coherent_state(spin, polar, 0).real
        if array.ndim == 1:
            return abs(_fourier(sizes * array, azimuths)) ** 2
        return np.maximum(0, _expectation(array * np.outer(sizes, sizes), azimuths))

    return len(array) / (4 * np.pi) * _on_sphere(on_circle, theta, phi)


def wigner(state: StateLike, theta: ArrayLike, phi: ArrayLike) -> RealArray:
    """Return W = sqrt((2j + 1) / (4 pi)) sum of rho_LM Y_LM(theta, phi), which can be negative.

    Args:
        state: A state of one spin or of N qubits, pure or mixed.
        theta: Polar angles in radians. Each distinct one costs a dense rotation.
        phi: Azimuths in radians, broadcast against `theta`.
    """
    array = as_spin_state(state)
    check_dense(len(array), "the Wigner function")
    rho = array if array.ndim == 2 else np.outer(array, array.conj())
    return _on_sphere(partial(_wigner_on_circle, rho, _wigner_kernel(len(rho))), theta, phi)


def _wigner_kernel(dimension: int) -> RealArray:
    """Return the diagonal of the operator whose expectation is W at the north pole."""
    # The diagonals of T_L0 are orthogonal polynomials in m: eigenvectors of their recurrence.
    ranks = np.arange(1.0, dimension)
    steps = ranks / 2 * np.sqrt((dimension**2 - ranks**2) / (4 * ranks**2 - 1))
    tensors = eigh_tridiagonal(np.zeros(dimension), steps)[1][:, ::-1]
    weights = np.sqrt(dimension * (2 * np.arange(dimension) + 1)) / (4 * np.pi)
    return weights @ tensors * np.sign(tensors[0])


def _wigner_on_circle(
    rho: ComplexArray, kernel: RealArray, polar: float, azimuths: RealArray
) -> RealArray:
    turn = rotation_matrix(len(rho), polar, (0.0, 1.0, 0.0)).real.copy()
    return _expectation(rho * ((turn * kernel) @ turn.T), azimuths)


def _expectation(terms: ComplexArray, azimuths: RealArray) -> RealArray:
    """Return the sum of terms[k, l] exp(-i (k - l) phi), for Hermitian terms."""
    bands = np.array([terms.trace(-shift) for shift in range(len(terms))])
    return 2 * _fourier(bands, azimuths).real - bands[0].real


def _fourier(coefficients: ComplexArray, azimuths: RealArray) -> ComplexArray:
    return np.polynomial.polynomial.polyval(np.exp(-1j * azimuths), coefficients)


def _on_sphere(
    on_circle: Callable[[float, RealArray], RealArray], theta: ArrayLike, phi: ArrayLike
) -> RealArray:
    """Evaluate a function one circle of latitude at a time."""
    theta, phi = as_real_array(theta, "theta"), as_real_array(phi, "phi")
    try:
        theta, phi = np.broadcast_arrays(theta, phi)
    except ValueError:
        raise ValueError(
            f"theta of shape {theta.shape} and phi of shape {phi.shape} do not broadcast. "
            "For a grid, pass theta[:, None] and phi."
        ) from None
    if theta.size > _MAX_POINTS:
        raise ValueError(f"{theta.size} points are too many: the limit is {_MAX_POINTS}.")
    order, values = np.argsort(theta, axis=None), np.empty(theta.shape)
    polars, starts = np.unique(theta.flat[order], return_index=True)
    for polar, where in zip(polars, np.split(order, starts)[1:], strict=True):
        values.flat[where] = on_circle(polar, phi.flat[where])
    return values[()]
