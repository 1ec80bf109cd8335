"""Corrected gates under static noise: Figures 7 to 10 and the crossovers."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import qiskit_ac as ac
from paper import cases
from paper.report import Report, panels

_STRENGTHS = {"disorder": "log₁₀ δ/χ", "dipolar": "log₁₀ Δ/χ"}
_PAPERS_CROSSOVERS = {"GHZ": (-1.6, -1.3), "j = 2": (-1.6, -1.6), "j = 3": (-1.6, -1.3)}


def _protocols() -> dict[str, ac.Protocol]:
    return {"GHZ": cases.GHZ, "j = 2": cases.optimised(2), "j = 3": cases.optimised(3)}


def corrected_gates(report: Report) -> None:
    """Figure 7 and Appendix B: the corrected gates, and which blocks they correct."""
    report.heading("Figure 7 and Appendix B: which blocks are corrected")
    rotation, twist = ac.Pulse.rotation(0.9), ac.Pulse.twist(0.7)
    figure, axes = panels(2, 1, width=10, height=2.2)
    for ax, block, sequence in zip(axes.flat, (rotation, twist), (ac.TEDD, ac.TEDDY), strict=True):
        ac.plot.timeline(ac.protect_block(2, block, sequence), ax)
        ax.set_title(f"A {block.kind} in {sequence.name}", loc="left")
    report.figure("figure-07-corrected-gates", figure)

    blocks = [[ac.Pulse.wait(0.8)], [rotation], [twist], [rotation, twist], [twist, rotation]]
    columns = [(sequence, form) for sequence in (ac.TEDD, ac.TEDDY) for form in ("rwa", "general")]

    def cell(block, sequence, form):
        predicted = 2 if ac.corrects(sequence, block, form=form) else 1
        return f"{simulated_exponent(sequence, block, form):.2f} ({predicted})"

    report.text("The exponent p of distance ∝ noise^p at N = 4, and by the group average.")
    report.table(
        ["block", *(f"{sequence.name}, {form}" for sequence, form in columns)],
        [[", then ".join(p.kind for p in b), *(cell(b, *c) for c in columns)] for b in blocks],
    )


def simulated_exponent(sequence, block, form: str = "rwa") -> float:
    schedule = ac.Schedule(2, [ac.CorrectedGate(block, sequence)])
    samples = (ac.Noise(h, h, form=form).sample(4) for h in (1e-6, 1e-7))
    strong, weak = (
        ac.distance(ac.propagator(schedule, s), ac.propagator(schedule)) for s in samples
    )
    return np.log10(strong / weak)


def surfaces(report: Report) -> None:
    """Figures 8 and 10: distance and infidelity over both strengths."""
    values, samples = (
        np.logspace(-4, -0.5, report.size(quick=5, full=15)),
        report.size(quick=4, full=20),
    )
    means = {}
    for name, protocol in _protocols().items():
        result = ac.sweep(
            protocol, disorder=values, dipolar=values, samples=samples, progress=False
        )
        report.data(f"sweep-{name.replace(' = ', '').lower()}", result)
        means[name] = result.mean("sample")
    for number, names, metrics in [
        (8, ["j = 2", "j = 3"], ["distance", "infidelity"]),
        (10, ["GHZ"], ["distance"]),
    ]:
        report.heading(f"Figure {number}: {' and '.join(names)}, means over {samples} draws")
        figure = Figure((7.6 * len(metrics), 3.7 * len(names) + 0.3), layout="constrained")
        grid = figure.add_gridspec(len(names), 2 * len(metrics), width_ratios=[3, 2] * len(metrics))
        for row, name in enumerate(names):
            for i, metric in enumerate(metrics):
                best = cases.surface_and_map(
                    figure, grid, row, 2 * i, means[name][metric], _STRENGTHS, name
                )
                best.axline((-1, -1), slope=1, color="#0072b2")
        cases.add_legend(figure)
        report.figure(f"figure-{number:02}-surfaces", figure)


def crossovers(report: Report) -> None:
    """The strengths below which protection pays, and what it gains."""
    samples, by_distance, by_infidelity = report.size(quick=5, full=20), [], []
    for name, protocol in _protocols().items():
        for regime, papers in zip(cases.REGIMES, _PAPERS_CROSSOVERS[name], strict=True):
            search = {**cases.strengths(regime), "samples": samples, "within": (3e-3, 1)}
            schedules = [ac.protect(protocol, strategy) for strategy in cases.PROTECTED]
            found = [ac.crossover(schedule, protocol, **search) for schedule in schedules]
            weak = cases.sweep_along(protocol, regime, [1e-3], samples=samples).mean(
                ["h", "sample"]
            )
            logs = (f"{np.log10(h):.2f}" for h in found)
            by_distance.append([name, regime, *logs, papers, weak.distance.idxmin().item()])
            if name == "GHZ":  # the paper's start state is another
                continue
            h = max(ac.crossover(s, protocol, **search, metric="infidelity") for s in schedules)
            # The bare infidelity is quadratic in weak noise, which places it at 10^-3.5.
            quiet = 1e-3 * np.sqrt(10**-3.5 / weak.infidelity.sel(strategy="none").item())
            result = cases.sweep_along(protocol, regime, [h, quiet], samples=samples)
            at_crossover, at_quiet = np.log10(result.infidelity.mean("sample")).values
            logs = (f"{value:.1f}" for value in (at_crossover[0], at_quiet.min()))
            by_infidelity.append([name, regime, *logs, weak.infidelity.idxmin().item()])
    report.heading("Where protection pays")
    report.text(
        "log₁₀ of the larger strength at which the mean distance meets the bare one, the other "
        f"strength being a tenth; {samples} draws."
    )
    report.table(["protocol", "larger", *cases.PROTECTED, "paper", "best at 1e-3"], by_distance)
    report.text(
        "log₁₀ of the infidelity. The paper has protection pay below -2.5 (j = 2) and -2 (j = 3), "
        "and take -3.5 to -5 (j = 2)."
    )
    header = ["protocol", "larger", "pays below", "takes -3.5 to", "best at 1e-3"]
    report.table(header, by_infidelity)


def faster_decoupling(report: Report) -> None:
    """Figure 9: the gain from faster decoupling pulses."""
    error, protocol = 0.005, cases.optimised(2)
    values = np.logspace(-4, 0, report.size(quick=7, full=25))
    rates = np.logspace(0, 2, report.size(quick=3, full=9))
    noise = ac.Noise(flip=ac.FlipErrors(decoupling=error))
    figure, axes = panels(2, 3)
    for row, regime in zip(axes, cases.REGIMES, strict=True):
        samples = report.size(quick=4, full=20)
        result = cases.sweep_along(
            protocol, regime, values, decoupling_rate=rates, noise=noise, samples=samples
        )
        report.data(f"sweep-rate-{regime}", result)
        means = result.distance.mean("sample")
        for ax, strategy in zip(row, cases.PROTECTED, strict=False):
            gains = means.sel(strategy="none") / means.sel(strategy=strategy)
            for rate in rates[:: report.size(quick=1, full=2)]:
                colour = colormaps["viridis"](np.log10(rate) / 2.2)
                ax.loglog(
                    values, gains.sel(decoupling_rate=rate), color=colour, label=f"{rate:.3g}"
                )
            ax.axhline(1, color="0.5", linewidth=0.8)
            ax.axvline(error, color="0.5", linestyle="--", linewidth=0.8)
            ax.set(xlabel="h", ylabel="bare / protected distance", title=f"{regime}, {strategy}")
        cases.draw_best(row[2], means, "h", "decoupling_rate")
        row[2].set(xlabel="log₁₀ h", ylabel="log₁₀ R", title=f"{regime}: least distance")
    axes[0, 0].legend(title="R", fontsize="small", loc="lower center", ncols=2)
    cases.add_legend(figure)
    report.heading("Figure 9: faster decoupling pulses")
    report.text(f"j = 2, with decoupling pulses that err by {error:.1%}; h is the larger strength.")
    report.figure("figure-09-decoupling-rate", figure)
