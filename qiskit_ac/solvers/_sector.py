"""The paper's cycles in half the Hilbert space, with exact derivatives.

Every pulse commutes with R_y(pi), of which the start state is an eigenstate. A quarter turn
about z, which changes no measure, turns y into x; then the amplitudes of m and -m are equal,
only m >= 0 is stored, and Jx is real and tridiagonal.

A point is (eta_1, theta_2, eta_2, ..., theta_n, eta_n): the pulses in the order they act.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from qiskit_ac._checks import ComplexArray, RealArray
from qiskit_ac.spin._chebyshev import chebyshev_exponential
from qiskit_ac.spin._dynamics import twist_phases
from qiskit_ac.spin._operators import ladder, projections
from qiskit_ac.spin._states import coherent_state

LARGEST_DIAGONALISED = 2048  # levels of the sector: 34 MB
_LARGEST_PLAIN_TWIST = 100  # beyond it, rounding eta m^2 would show at 1e-13


class Sector:
    """The states of one spin that the cycles can reach."""

    def __init__(self, num_qubits: int) -> None:
        dimension = num_qubits + 1
        self.spin, self.size = num_qubits / 2, num_qubits // 2 + 1
        # Amplitude k of the whole state is `weights[k]` times amplitude `levels[k]` of the sector.
        k = np.arange(dimension)
        self.levels = np.minimum(k, k[::-1])
        self.weights = np.where(2 * k == num_qubits, 1, np.sqrt(0.5))
        self._jx = self.restrict([(1, ladder(dimension)[None] / 2)])
        self._squares = projections(dimension)[: self.size] ** 2
        self._start = (abs(coherent_state(self.spin)) / self.weights)[: self.size]

    def restrict(self, bands: Iterable[tuple[int, NDArray[Any]]]) -> sparse.csr_array:
        """Return operators B + B^dagger on the sector, one below the other.

        Args:
            bands: Pairs of an offset and an array, each row of which is one B's only diagonal.
        """
        rows, columns, values, count = [], [], [], 0
        for offset, diagonals in bands:
            k = np.arange(diagonals.shape[1])
            left, right = self.levels[k], self.levels[k + offset]
            tops = self.size * np.arange(count, count + len(diagonals))[:, None]
            scaled = diagonals * self.weights[k] * self.weights[k + offset]
            rows += [tops + left, tops + right]
            columns += [np.tile(right, len(tops)), np.tile(left, len(tops))]
            values += [scaled, scaled.conj()]
            count += len(diagonals)
        data, row, column = (np.concatenate(part, axis=None) for part in (values, rows, columns))
        return sparse.csr_array((data, (row, column)), shape=(count * self.size, self.size))

    def evolve(self, points: RealArray) -> ComplexArray:
        """Return the state, then its derivative by each angle: (level, 1 + angle, point)."""
        count, angles = points.shape
        twists = self._twists(points.T[::2])
        columns = np.zeros((self.size, 1 + angles, count), dtype=complex)
        columns[:, 0] = self._start[:, None]
        for i in range(angles):
            # The derivatives by later angles do not exist yet, which halves the work.
            active = columns[:, : i + 2]
            if i % 2:
                self._rotate(active, points[:, i])
            else:
                active *= twists[i // 2, :, None]
                active[:, -1] = -1j * self._squares[:, None] * active[:, 0]
        return columns

    def _twists(self, etas: RealArray) -> ComplexArray:
        """Return the diagonals of the twists, indexed (cycle, level, point)."""
        if self.size <= _LARGEST_PLAIN_TWIST:
            return np.exp(-1j * self._squares[:, None] * etas[:, None])
        phases = [[twist_phases(len(self.levels), eta) for eta in row] for row in etas]
        return np.array(phases)[..., : self.size].swapaxes(1, 2)

    def _rotate(self, columns: ComplexArray, thetas: RealArray) -> None:
        """Rotate in place, and write the derivative by theta in the last column."""
        if self.size > LARGEST_DIAGONALISED:
            for i, theta in enumerate(thetas):
                columns[:, :-1, i] = self._rotate_by_series(columns[:, :-1, i], theta)
            columns[:, -1] = -1j * (self._jx @ columns[:, 0])
            return
        rates, basis = self._eigenbasis
        flat = columns.reshape(self.size, -1).view(float)  # so that the products are real
        turned = (basis.T @ flat).view(complex).reshape(columns.shape)
        turned *= np.exp(rates * thetas)[:, None]
        turned[:, -1] = rates * turned[:, 0]
        np.matmul(basis, turned.reshape(self.size, -1).view(float), out=flat)

    def _rotate_by_series(self, columns: ComplexArray, theta: float) -> ComplexArray:
        turns = round(theta / np.pi)  # each half turn is only a phase
        generator = (self._jx / self.spin).tocsr()
        return np.exp(-1j * np.pi * (turns * self.spin % 2)) * chebyshev_exponential(
            lambda block: (generator @ block.view(float)).view(complex),
            (theta - np.pi * turns) * self.spin,
            np.ascontiguousarray(columns),
        )

    @cached_property
    def _eigenbasis(self) -> tuple[ComplexArray, RealArray]:
        """The eigenvalues of -i Jx as a column, and its eigenvectors."""
        _, basis = eigh_tridiagonal(self._jx.diagonal(), self._jx.diagonal(1))
        values = self.spin - 2 * np.arange(self.size)[::-1]
        return -1j * values[:, None], np.ascontiguousarray(basis)
