"""The statements of the paper that do not hold as printed, recomputed."""

from math import pi

import numpy as np

import qiskit_ac as ac
from paper import cases
from paper.protection import simulated_exponent
from paper.report import Report

PUBLISHED_FILES = "*SqueezingRotation_N=*.dat"


def recompute(report: Report) -> None:
    """The disagreements with the paper."""
    checks = (_rounding, _start_state, _multipole_equations, _commutator, _leak, _overheads)
    report.heading("Disagreements")
    report.text("The power law at j = 5000 and the control-error regimes are above.")
    report.table(["quantity", "ours", "paper"], [row for check in checks for row in check(report)])


def _rounding(report: Report):
    exact = cases.optimised(2)
    shifts = np.random.default_rng(0).normal(scale=3e-9, size=(100, 2))
    states = [ac.Protocol(2, exact.thetas, exact.etas + shift).state() for shift in shifts]
    sums = [np.sqrt(np.linalg.eigvalsh(ac.reduced_state(state, 2))).sum() for state in states]
    hidden = [ac.deviation(s, 2) for s, total in zip(states, sums, strict=True) if total >= 3**0.5]
    yield "largest 1 - A₂ that its formula rounds to 0, of 100 trials", f"{max(hidden):.0e}", ""
    if report.published:
        files = report.published.glob("Optimized" + PUBLISHED_FILES)
        rows = [row for file in files for row in ac.read_published(file)]
        values = [ac.deviation(row.protocol.state(), row.order) for row in rows]
        yield "1 - A of its Table 1's angles", f"{min(values):.1e} to {max(values):.1e}", "< 1e-15"


def _start_state(report: Report):
    files = report.published.glob(PUBLISHED_FILES) if report.published else ()
    rows = [(r.protocol, r.order, r.measure) for file in files for r in ac.read_published(file)]
    source = f"its {len(rows)} published rows" if rows else "its two closed forms"
    rows = rows or [(ac.tetrahedron_protocol(), 2, 1), (ac.octahedron_protocol(), 3, 1)]
    for axis, turn in [("y", 0), ("x", -pi / 2)]:
        gaps = []
        for protocol, order, measure in rows:
            turned = ac.Schedule(protocol.spin, [ac.Pulse.rotation(turn, "z")])
            state = (turned + ac.protect(protocol, "none")).state()
            gaps.append(abs(ac.anticoherence(state, order) - measure))
        note = "the start in its text" if axis == "y" else "the start in its data's README"
        yield f"worst error in A over {source}, from +{axis}", f"{max(gaps):.0e}", note


def _multipole_equations(report: Report):
    j, step = 3, 1e-5
    state = ac.Protocol(j, [0.3, 1.1], [0.7, 0.4], [0.2, 1.0]).state()
    rho = ac.multipoles(state)
    rank, m = (array.ravel() for array in np.meshgrid(np.arange(2, 2 * j), np.arange(-1, 2)))
    up, down = (rank + m + 1) * (rank - m), (rank - m + 1) * (rank + m)

    def gap(formula, evolve):
        change = ac.multipoles(evolve(state, step)) - ac.multipoles(evolve(state, -step))
        rate = change[rank, m] / (2 * step)
        return f"{np.linalg.norm(formula - rate) / np.linalg.norm(rate):.0e}"

    def ladder(k):
        return np.sqrt((k**2 - m**2) * (2 * j - k + 1) * (2 * j + k + 1) / (4 * k**2 - 1))

    printed = (down * rho[rank, m - 1] + up * rho[rank, m + 1]) / (2 * np.sqrt(2))
    corrected = (np.sqrt(up) * rho[rank, m + 1] - np.sqrt(down) * rho[rank, m - 1]) / 2
    twisting = -1j * m * (ladder(rank) * rho[rank - 1, m] + ladder(rank + 1) * rho[rank + 1, m])
    yield "relative error of its rotation equation", gap(printed, ac.rotate), "0"
    yield "the same, with square roots and a sign", gap(corrected, ac.rotate), ""
    yield "relative error of its twisting equation", gap(twisting, ac.twist), "0"


def _commutator(report: Report):
    for form in ("rwa", "general"):
        sample = ac.Noise(1, 1, form=form).sample(4)
        during, idle = (ac.toggling_error(p, sample) for p in (ac.Pulse.twist(1), ac.Pulse.wait(1)))
        change = np.linalg.norm(during - idle) / np.linalg.norm(idle)
        yield f"relative change of {form} noise by a twist of 1", f"{change:.0e}", "0"


def _leak(report: Report):
    block = [ac.Pulse.twist(0.7), ac.Pulse.rotation(0.9)]
    tilted = ac.DecouplingSequence((2 * pi / 3, (1, 1, 1)), (2 * pi / 3, (1, -1, -1)))
    for axis, sequence in [("three", ac.TEDD), ("two", tilted)]:
        exponent = f"{simulated_exponent(sequence, block):.2f}"
        yield f"p of a twist, then a rotation; a {axis}-fold axis of TEDD along z", exponent, "1"


def _overheads(report: Report):
    example = ac.error_bounds(ac.protect_block(2, ac.Pulse.rotation(pi / 2)))
    yield "α of a rotation by π/2", f"{example.alpha:.0f}", "76"
    yield "log₁₀ of its threshold from the bounds", f"{np.log10(example.threshold):.1f}", "-4"
    for strategy, papers in zip(cases.PROTECTED, (1.7, 0.4), strict=True):
        ratio = ac.error_bounds(ac.protect(cases.optimised(2), strategy)).angle_ratio
        yield f"θ_BP / θ_DD for j = 2, {strategy}", f"{ratio:.2f}", papers
    ghz = ac.error_bounds(ac.protect(cases.GHZ))
    yield "λ from the bounds for GHZ", f"{ghz.lambda_:.3f}", "about 0.1"
