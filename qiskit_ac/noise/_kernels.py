"""Compiled loops that add local terms of a Hamiltonian, times a state, to an output.

Arrays are flat, and `unit` is the number of consecutive entries that belong to one basis state.
Indices are unsigned, since the test for negative ones stops the loops from being vectorised.
"""

from typing import Any

from numba import njit, uint64
from numpy.typing import NDArray

from qiskit_ac._checks import ComplexArray, RealArray

_compiled = njit(cache=True, fastmath=True)


@_compiled
def add_flips(out: NDArray[Any], state: NDArray[Any], raising: NDArray[Any], unit: int) -> None:
    """Add sum_i raising[i] |0><1|_i and its adjoint."""
    for i, up in enumerate(raising):
        down, run = up.conjugate(), uint64(unit << i)
        for start in range(0, len(state), unit << (i + 1)):
            for step in range(run):
                x = uint64(start) + uint64(step)
                out[x] += up * state[x + run]
                out[x + run] += down * state[x]


@_compiled
def add_exchanges(out: RealArray, state: RealArray, amplitudes: RealArray, unit: int) -> None:
    """Add sum_{i<k} amplitudes[i, k] (|01><10| + |10><01|)."""
    for k in range(len(amplitudes)):
        for i in range(k):
            amplitude, low, high = amplitudes[i, k], uint64(unit << i), uint64(unit << k)
            for outer in range(0, len(state), unit << (k + 1)):
                for start in range(outer, outer + (unit << k), unit << (i + 1)):
                    for step in range(low):
                        x = uint64(start) + uint64(step)
                        out[x + low] += amplitude * state[x + high]
                        out[x + high] += amplitude * state[x + low]


@_compiled
def add_pairs(out: ComplexArray, state: ComplexArray, terms: ComplexArray, unit: int) -> None:
    """Add sum_{i<k} of any 4 x 4 terms[i, k]."""
    for k in range(len(terms)):
        for i in range(k):
            t, low, high = terms[i, k], unit << i, unit << k
            for outer in range(0, len(state), 2 * high):
                for start in range(outer, outer + high, 2 * low):
                    for x in range(start, start + low):
                        levels = x, x + low, x + high, x + low + high
                        a, b, c, d = state[x], state[levels[1]], state[levels[2]], state[levels[3]]
                        for r in range(4):
                            out[levels[r]] += t[r, 0] * a + t[r, 1] * b + t[r, 2] * c + t[r, 3] * d
