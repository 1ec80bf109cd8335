"""Exact evolution of states by Chebyshev series, with no matrix on 2**N levels."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, eigsh

from qiskit_ac._checks import ComplexArray, RealArray
from qiskit_ac.noise._faults import Drive, faulty_slices
from qiskit_ac.noise._hamiltonians import conserves_jz, field_axes, pair_terms
from qiskit_ac.noise._kernels import add_exchanges, add_flips, add_pairs
from qiskit_ac.noise._samples import NoiseSample
from qiskit_ac.pulses._pulse import Pulse
from qiskit_ac.spin._chebyshev import chebyshev_exponential
from qiskit_ac.spin._convert import count_ones


class MatrixFreeEngine:
    """Plays pulses on the columns of an array of 2**N rows, under one draw."""

    def __init__(self, sample: NoiseSample) -> None:
        n = sample.num_qubits
        self._sample, self._axes, self._real = sample, field_axes(sample), conserves_jz(sample)
        self._m = (n / 2 - count_ones(n))[:, None]
        self._terms = np.zeros((n, n, 4, 4), dtype=complex)
        self._terms[np.triu_indices(n, 1)] = pair_terms(sample)
        self._pair_bound = abs(np.triu(sample.couplings)).sum()  # no pair term has norm above 1
        self._ising = np.zeros(1)
        for k in range(n):  # each new qubit sees the field of those before it
            field = _diagonal_field(2 * self._terms[:k, k, 0, 0].real)
            self._ising = np.concatenate([self._ising + field, self._ising - field])

    def play(self, pulses: Iterable[Pulse], states: ComplexArray) -> ComplexArray:
        """Return the states after the faulty pulses."""
        for slices in faulty_slices(pulses, self._sample):
            for drive, detunings in slices:
                now = self._sample.detunings if detunings is None else detunings
                states = self._advance(drive, now, states)
        return states

    def error_norm(self) -> float:
        """Return the operator norm of H_err, by Lanczos iteration."""
        fields = self._sample.detunings[:, None] * self._axes
        apply, size = self._operator(fields, 1.0, 0.0), len(self._m)
        operator = LinearOperator(
            (size, size), lambda v: apply(v.reshape(-1, 1).copy()), dtype=self._scalar
        )
        start = np.random.default_rng(0).normal(size=size).astype(self._scalar)
        return float(abs(eigsh(operator, 1, v0=start, tol=1e-9, return_eigenvectors=False)[0]))

    @property
    def _scalar(self) -> Any:
        return float if self._real else complex

    def _advance(self, drive: Drive, detunings: RealArray, states: ComplexArray) -> ComplexArray:
        m, (x, y, z) = self._m, (drive.angle * part for part in drive.axis)
        twist, z = (z, 0.0) if drive.kind == "twist" else (0.0, z)
        before = after = np.ones(1, dtype=complex)
        if self._real and x == y == 0:  # the control commutes with the noise, which is weak
            after, twist, z = np.exp(-1j * (twist * m**2 + z * m)), 0.0, 0.0
        elif self._real:  # turning the axis into the xz plane makes the Hamiltonian real
            after = np.exp(-1j * math.atan2(y, x) * m)
            before, x, y = after.conj(), math.hypot(x, y), 0.0
        fields = drive.duration * detunings[:, None] * self._axes + (x, y, z)
        radius = np.linalg.norm(fields, axis=1).sum() / 2 + drive.duration * self._pair_bound
        radius += abs(twist) * m[0, 0] ** 2
        if radius == 0:
            return after * states
        apply = self._operator(fields / radius, drive.duration / radius, twist / radius)
        return after * chebyshev_exponential(apply, radius, before * states)

    def _operator(
        self, fields: RealArray, coupling: float, twist: float
    ) -> Callable[[ComplexArray], ComplexArray]:
        """Return multiplication by sum_i fields[i].j_i + coupling H_dd + twist Jz^2."""
        diagonal = _diagonal_field(fields[:, 2])[:, None] + twist * self._m**2
        raising = (fields[:, 0] - 1j * fields[:, 1]) / 2
        terms: NDArray[Any] = coupling * self._terms
        flips, pairs = raising.any(), terms.any()
        if self._real:
            diagonal += coupling * self._ising[:, None]
            raising, terms = raising.real.copy(), terms[..., 1, 2].real.copy()

        def apply(states: ComplexArray) -> ComplexArray:
            out = diagonal * states
            target, source = (array.view(self._scalar).ravel() for array in (out, states))
            unit = len(source) // len(states)
            if flips:
                add_flips(target, source, raising, unit)
            if pairs:
                (add_exchanges if self._real else add_pairs)(target, source, terms, unit)
            return out

        return apply


def _diagonal_field(strengths: RealArray) -> RealArray:
    """Return the diagonal of sum_i strengths[i] j_iz."""
    diagonal = np.zeros(1)
    for strength in strengths:
        diagonal = np.concatenate([diagonal + strength / 2, diagonal - strength / 2])
    return diagonal
