"""Making the states: Figures 2 to 6 and Table 1."""

from math import pi

import numpy as np
from scipy.optimize import least_squares

import qiskit_ac as ac
from paper import cases
from paper.report import Report, panels

_PAPERS_TABLE = {  # (j, t): total rotation and total twisting, with j cycles
    (2, 2): (0.560, 1.323),
    (3, 3): (3.824, 1.325),
    (6, 4): (9.818, 0.959),
    (6, 5): (6.496, 1.043),
    (12, 7): (17.812, 1.953),
}
_CYCLES = {2: (1, 2, 3), 3: (2, 3, 4), 4: (3, 4, 5, 6, 7)}
_EXACT = 1e-12


def multipole_figures(report: Report) -> None:
    """Figures 2 and 5: the multipoles after each pulse."""
    for number, name, protocol in [
        (2, "optimised", cases.optimised(3)),
        (5, "closed-form", ac.octahedron_protocol()),
    ]:
        figure = ac.plot.multipole_steps(protocol)
        report.heading(f"Figure {number}: the {name} protocol for j = 3")
        report.text(f"1 - A₃ = {ac.deviation(protocol.state(), 3):.1e}.")
        report.figure(f"figure-{number:02}-multipoles", figure)


def highest_measures(report: Report) -> None:
    """Figure 3: the highest measure for each spin and number of cycles."""
    spins, effort = (
        report.size(quick=np.arange(2, 9, 2), full=np.arange(2, 12.5, 0.5)),
        report.size(quick=0.1, full=1),
    )
    figure, axes = panels(3, 1, width=7, height=2.6, sharex=True)
    rows = []
    for ax, (order, counts) in zip(axes.flat, _CYCLES.items(), strict=True):
        for cycles, marker in zip(counts, "os^vD", strict=False):
            found = [_least_deviation(j, order, cycles, effort) for j in spins]
            ax.semilogy(spins, np.maximum(found, _EXACT), marker=marker, markersize=4, label=cycles)
            exact = [f"{j:g}" for j, value in zip(spins, found, strict=True) if value < _EXACT]
            rows.append([order, cycles, ", ".join(exact) or "none"])
        ax.set_ylabel(f"1 - $A_{order}$")
        ax.legend(title="cycles", loc="center left", bbox_to_anchor=(1, 0.5))
    axes[-1, 0].set_xlabel("spin j")
    report.heading("Figure 3: the best measure found")
    report.text(f"Exact states are drawn at {_EXACT:g}. The paper needs 3, 4 and 7 cycles.")
    report.figure("figure-03-measures", figure)
    report.table(["order", "cycles", "spins with an exact state"], rows)
    if not report.quick:
        measure = 1 - _least_deviation(24, 9, 14, effort)
        exact = ac.design(24, 9, progress=False)
        report.text(
            f"At j = 24, 14 cycles reach A₉ = {measure:.4f} (paper: over 0.99), and {exact.cycles} "
            f"reach 1 - A₉ = {ac.deviation(exact.state(), 9):.0e}."
        )


def _least_deviation(spin: float, order: int, cycles: int, effort: float) -> float:
    best = ac.design(spin, order, cycles=cycles, best_effort=True, effort=effort, progress=False)
    return ac.deviation(best.state(), order)


def least_twisting(report: Report) -> None:
    """Table 1: the least twisting with j cycles."""
    rows = []
    for (j, t), papers in list(_PAPERS_TABLE.items())[: report.size(quick=3, full=None)]:
        effort = report.size(quick=0.5, full=8)
        found = ac.design(j, t, cycles=j, minimize="twisting", effort=effort, progress=False)
        spare = ac.from_catalog(j, t, "least-twisting")
        totals = zip((found.total_rotation, found.total_twisting), papers, strict=True)
        rows.append(
            [
                *(j, t, found.cycles, f"{ac.deviation(found.state(), t):.0e}"),
                *(f"{ours:.3f} ({theirs:.3f})" for ours, theirs in totals),
                f"{spare.total_twisting:.3f} ({spare.cycles})",
            ]
        )
    report.heading("Table 1: least twisting")
    report.text("Our rotations are folded into (-π/2, π/2], which changes no measure.")
    header = ["rotation (paper)", "twisting (paper)", "catalog's twisting (cycles)"]
    report.table(["j", "t", "cycles", "1 - A", *header], rows)


def closed_forms(report: Report) -> None:
    """Figure 4: the closed forms, their amplitudes and their stars."""
    root = np.sqrt(2)
    a, b = (-1 / root + 1j) / np.sqrt(6), (root + 1j) / np.sqrt(6)
    c = -0.25j * ((-241 + 22j * root) / 3) ** (1 / 8)
    d = -0.25j * np.sqrt(5) * (1 + 11j * root) ** (1 / 4) / 3 ** (5 / 8)
    forms = {  # the protocol, and the paper's amplitudes from m = j down
        "tetrahedron": (ac.tetrahedron_protocol(), [a, 0, b, 0, a]),
        "octahedron": (ac.octahedron_protocol(), [-c, 0, -d, 0, d, 0, c]),
    }
    figure, axes = panels(1, 2, 4, 4, subplot_kw={"projection": "3d"})
    rows = []
    for ax, (name, (protocol, printed)) in zip(axes.flat, forms.items(), strict=True):
        state, order = protocol.state(), int(protocol.spin)
        ac.plot.stars(state, ax)
        ax.set_title(name)
        figures = ac.deviation(state, order), ac.infidelity(state, np.array(printed))
        rows.append([name, order, *(f"{value:.0e}" for value in figures)])
    report.heading("Figure 4: the closed forms")
    report.figure("figure-04-stars", figure)
    report.table(["state", "t", "1 - A", "infidelity to the printed amplitudes"], rows)


def power_laws(report: Report) -> None:
    """Figure 6: the last two twists of the three-cycle protocol, up to large spins."""
    spins = np.unique(np.geomspace(4, 350, report.size(quick=6, full=40)).round())
    solved = [_solve_twists(spin) for spin in spins]
    figure, ((ax,),) = panels(1, 1, 6, 4)
    for i, marker, law in [(1, "o", "3 / (4 √(2j))"), (2, "^", "5 / (4j)")]:
        (dots,) = ax.loglog(spins, [p.etas[i] for p in solved], marker, label=f"$η_{i + 1}$")
        fit = [ac.power_law_protocol(spin).etas[i] for spin in spins]
        ax.loglog(spins, fit, color=dots.get_color(), linewidth=1, label=law)
    ax.set(xlabel="spin j", ylabel="twist")
    ax.legend()
    report.heading("Figure 6: the power laws")
    report.figure("figure-06-power-laws", figure)

    large = solved[-1] if report.quick else _solve_twists(5000)
    worst, count = max(ac.deviation(p.state(), 2) for p in solved), report.size(quick=50, full=5000)
    law = ac.deviation(ac.power_law_protocol(5000).state(), 2)
    report.table(
        ["1 - A₂", "ours", "paper"],
        [
            ["solved, worst up to j = 350", f"{worst:.0e}", "< 1e-6"],
            ["power law, j = 5000", f"{law:.1e}", "< 1e-3"],
            [f"solved, j = {large.spin:g}", f"{ac.deviation(large.state(), 2):.0e}", ""],
            [f"{count} random states, j = 5000", _random_states(5000, count), "> 1e-2 ± < 3.3e-3"],
            ["the same at 2j = 5000", _random_states(2500, count), ""],
        ],
    )


def _random_states(spin: int, count: int) -> str:
    """Return the mean and standard deviation of 1 - A_2 under the Haar measure."""
    rng = np.random.default_rng(0)
    vectors = (rng.normal(size=(2 * spin + 1, 2)) @ [1, 1j] for _ in range(count))
    values = [ac.deviation(vector / np.linalg.norm(vector), 2) for vector in vectors]
    return f"{np.mean(values):.2e} ± {np.std(values):.2e}"


def _solve_twists(spin: float) -> ac.Protocol:
    """Solve for the last two twists, keeping the paper's other angles."""
    law = ac.power_law_protocol(spin)

    def protocol(factors):
        return ac.Protocol(spin, law.thetas, [pi / 2, *(factors * law.etas[1:])])

    def residuals(factors):
        return np.sqrt(spin) * ac.multipoles(protocol(factors).state(), 2)[1:].view(float).ravel()

    return protocol(least_squares(residuals, [1, 1], method="lm", xtol=1e-13).x)
