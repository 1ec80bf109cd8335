"""The action of exp(-i H) as a Chebyshev series, which needs only products with H."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import zaxpy
from scipy.special import jv

from qiskit_ac._checks import ComplexArray

_MAX_RADIUS = 1e6


def chebyshev_coefficients(radius: float) -> ComplexArray:
    """Return c_k with exp(-i radius x) = sum_k c_k T_k(x) on [-1, 1], to rounding error."""
    size = abs(radius)
    if size > _MAX_RADIUS:
        raise ValueError(
            f"one pulse gathers a phase of {size:.2g} rad, and the limit is {_MAX_RADIUS:.0g}. "
            "Check that the noise, the rates and the waits are in the same units."
        )
    k = np.arange(int(size + 12 * size ** (1 / 3)) + 16)
    bessel = jv(k, size)
    k = k[: max(2, np.flatnonzero(abs(bessel) > 1e-16)[-1] + 1)]
    powers = np.array([1, -1j, -1, 1j])[(k if radius > 0 else -k) % 4]
    return np.where(k == 0, 1, 2) * powers * bessel[k]


def chebyshev_exponential(
    apply: Callable[[ComplexArray], ComplexArray], radius: float, state: ComplexArray
) -> ComplexArray:
    """Return exp(-i radius X) state, where X has its spectrum within [-1, 1].

    `apply` multiplies by X, and must return a new array.
    """
    coefficients = chebyshev_coefficients(radius)
    previous, current = state, apply(state)
    result = (coefficients[0] * previous + coefficients[1] * current).ravel()
    for coefficient in coefficients[2:]:
        following = apply(current)
        following += following
        following -= previous
        previous, current = current, following
        result = zaxpy(current.ravel(), result, a=coefficient)  # in place
    return result.reshape(state.shape)
