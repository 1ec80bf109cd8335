"""The order in which a design spends its attempts."""

import math
from dataclasses import dataclass, replace
from functools import partial

from qiskit_ac._checks import RealArray
from qiskit_ac.pulses._protocol import Protocol
from qiskit_ac.solvers._angles import fold, to_point, to_protocol
from qiskit_ac.solvers._attempts import (
    GOAL,
    NearbyStarts,
    Problem,
    RandomStarts,
    Starts,
    come_closest,
    reach_exact,
    twist_least,
)
from qiskit_ac.solvers._closed_forms import power_law_protocol
from qiskit_ac.solvers._search import Search
from qiskit_ac.solvers._sector import LARGEST_DIAGONALISED
from qiskit_ac.spin._measures import deviation

EXACT = 1e-12


@dataclass(frozen=True)
class Result:
    """A protocol and its 1 - A_t, measured by code that shares nothing with the search."""

    protocol: Protocol
    deviation: float

    @property
    def exact(self) -> bool:
        """Whether it counts as anticoherent."""
        return self.deviation < EXACT


def default_cycles(problem: Problem) -> int:
    """Return enough cycles for about 30% of the angles to be spare, which removes most traps."""
    return math.ceil(0.65 * problem.conditions)


@dataclass(frozen=True)
class Designer:
    """The stages of one design. `effort` multiplies the attempts of each."""

    problem: Problem
    search: Search
    effort: float = 1.0

    def exact(self, cycles: int | None, start: Protocol | None) -> Result:
        """Return the first exact protocol, or else the closest."""
        results = []
        for starts, attempts in self._plan(cycles, start):
            results.append(self._reach(starts, attempts))
            if results[-1].exact or self.search.stopped:
                break
        return min(results, key=lambda result: result.deviation)

    def closest(self, cycles: int | None, start: Protocol | None, possible: bool) -> Result:
        """Return the protocol of the highest measure, stopping early at an exact one."""
        results = []
        if possible:  # the multipoles lead to an exact state much faster than the measure does
            spare = cycles is None or 2 * cycles > self.problem.conditions
            brief = replace(self, effort=self.effort / (1 if spare else 8))
            results.append(brief.exact(cycles, start))
        fresh = RandomStarts(cycles or default_cycles(self.problem) + 2, wide=True)
        for fresh_attempts in (0 if start else 8, 0, 0):
            best = min(results, key=lambda result: result.deviation, default=None)
            if best and (best.exact or self.search.stopped):
                break
            if fresh_attempts:
                results.append(self._approach(fresh, fresh_attempts))
            else:
                point = to_point(best.protocol if best else start)
                results.append(self._approach(NearbyStarts(point, scatter=True), 1))
        return min(results, key=lambda result: result.deviation)

    def fewer_cycles(self, best: Result) -> Result:
        """Take cycles out of an exact protocol, one at a time, until that fails."""
        while best.protocol.cycles > 1 and not self.search.stopped:
            found = self._reach(NearbyStarts(to_point(best.protocol), shorten=True), 4)
            if not found.exact and not self.search.stopped:
                found = self.exact(best.protocol.cycles - 1, None)
            if not found.exact:
                break
            best = found
        return best

    def less_twisting(self, best: Result, cycles: int | None) -> Result:
        """Return the exact protocol of least twisting: from `best`, then from fresh starts."""
        fresh = RandomStarts(cycles or self.problem.conditions + 1)
        for starts, attempts in ((NearbyStarts(to_point(best.protocol)), 1), (fresh, 4)):
            if self.search.stopped:
                break
            found = self.search.run(
                partial(twist_least, self.problem, starts),
                attempts=self._attempts(starts, attempts),
                goal=0,
                label="total twisting",
            )
            if found.cost < best.protocol.total_twisting:
                result = self._measure(found.point)
                best = result if result.exact else best
        return best

    def _plan(self, cycles: int | None, start: Protocol | None) -> list[tuple[Starts, int]]:
        """Return where to start and how often, from the gentlest protocols to the surest."""
        problem = self.problem
        if start is not None:
            point = to_point(start)
            return [(NearbyStarts(point), 1), (NearbyStarts(point, scatter=True), 32)]
        plan: list[tuple[Starts, int]] = []
        if problem.spin >= LARGEST_DIAGONALISED and problem.spin.is_integer():
            # Here a step takes about a second, and the ansatz needs only a few.
            if problem.order == 2 and cycles in (None, 3):
                plan.append((NearbyStarts(to_point(power_law_protocol(problem.spin))), 1))
        if cycles is not None:
            return [*plan, (RandomStarts(cycles), 4), (RandomStarts(cycles, wide=True), 60)]
        least = default_cycles(problem)
        return [
            *plan,
            (RandomStarts(least), 2),
            (RandomStarts(math.ceil(1.25 * least)), 6),
            (RandomStarts(math.ceil(1.6 * least), wide=True), 32),
        ]

    def _reach(self, starts: Starts, attempts: int) -> Result:
        attempt = partial(reach_exact, self.problem, starts)
        label = f"1 - A with {starts.cycles} cycles"
        found = self.search.run(
            attempt, attempts=self._attempts(starts, attempts), goal=GOAL, label=label
        )
        return self._measure(found.point)

    def _approach(self, starts: Starts, attempts: int) -> Result:
        attempt = partial(come_closest, self.problem, starts)
        found = self.search.run(
            attempt, attempts=self._attempts(starts, attempts), goal=GOAL, label="1 - A"
        )
        return self._measure(found.point)

    def _attempts(self, starts: Starts, usual: int) -> int:
        """Scale by the effort, unless every attempt would be the same."""
        fixed = isinstance(starts, NearbyStarts) and not (starts.scatter or starts.shorten)
        return 1 if fixed else math.ceil(usual * self.effort)

    def _measure(self, point: RealArray) -> Result:
        spin = self.problem.spin
        protocol = to_protocol(spin, fold(point, spin, self.problem.one_sign))
        return Result(protocol, deviation(protocol.state(), self.problem.order))
