"""Angular momentum operators. Index k holds the projection m = j - k."""

import numpy as np

from qiskit_ac._checks import ComplexArray, RealArray, SpinLike, as_spin
from qiskit_ac._limits import check_dense


def dimension_of(spin: SpinLike) -> int:
    """Return 2j + 1."""
    return round(2 * as_spin(spin)) + 1


def projections(dimension: int) -> RealArray:
    """Return m = j, j - 1, ..., -j: the diagonal of Jz."""
    return (dimension - 1) / 2 - np.arange(dimension, dtype=float)


def ladder(dimension: int) -> RealArray:
    """Return the only non-zero diagonal of J+, the entries [k, k + 1]."""
    k = np.arange(1, dimension, dtype=float)
    return np.sqrt(k * (dimension - k))


def spin_operators(spin: SpinLike) -> ComplexArray:
    """Return Jx, Jy and Jz as one array of shape (3, 2j + 1, 2j + 1).

    Args:
        spin: The spin j, such as 3, 3.5 or "7/2".

    Example:
        >>> jx, jy, jz = spin_operators(1)
        >>> jz.diagonal().real
        array([ 1.,  0., -1.])
    """
    dimension = dimension_of(spin)
    check_dense(dimension, "dense spin operators")
    up = np.diag(ladder(dimension), 1)
    return np.array([(up + up.T) / 2, (up - up.T) / 2j, np.diag(projections(dimension))])
