"""Flip-angle errors on the GHZ protocol: Figures 11 to 13 and Table 2."""

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

import qiskit_ac as ac
from paper import cases
from paper.report import Report

_FIGURES = {"decoupling": 11, "type-I": 12, "type-II": 13}
_AXES = {"h": "log₁₀ h", "flip": "log₁₀ ε"}
_WEAK = (1e-6, 1e-5)
_PAPERS_LAWS = {
    ("decoupling", "pays below"): "10^-0.8 h^0.5",
    ("decoupling", "takes over at"): "h",
    ("type-I", "pays below"): "10^-1 h^0.5",
    ("type-I", "takes over at"): "10^0.7 h^2",
    ("type-II", "pays below"): "10^-0.6 h",
    ("type-II", "takes over at"): "∝ h^2",
}


def maps(report: Report) -> None:
    """Figures 11 to 13: distance over the noise strength and the flip-angle error."""
    points, samples = report.size(quick=6, full=21), report.size(quick=4, full=20)
    values, errors = np.logspace(-5, -0.5, points), np.logspace(-6, -1, points)
    for kind, number in _FIGURES.items():
        figure = Figure((15.2, 4), layout="constrained")
        grid = figure.add_gridspec(1, 4, width_ratios=[3, 2, 3, 2])
        for i, regime in enumerate(cases.REGIMES):
            result = cases.sweep_along(
                cases.GHZ, regime, values, flip=errors, flip_kind=kind, samples=samples
            )
            report.data(f"sweep-{kind}-{regime}", result)
            means = result.distance.mean("sample")
            cases.surface_and_map(figure, grid, 0, 2 * i, means, _AXES, regime)
        cases.add_legend(figure)
        report.heading(f"Figure {number}: GHZ with {kind} errors")
        report.figure(f"figure-{number}-{kind}", figure)


def regimes(report: Report) -> None:
    """Table 2: the control-error regimes, simulated and from the bounds."""
    samples, schedule = report.size(quick=5, full=20), ac.protect(cases.GHZ)
    bounds = ac.error_bounds(schedule)

    def distances(regime, h, kind, error):
        options = {"flip": error, "flip_kind": kind, "strategies": ["none", "per-pulse"]}
        result = ac.sweep(cases.GHZ, **cases.strengths(regime, h), **options, samples=samples)
        return result.distance.mean("sample").values.ravel()

    def pays(regime, h, kind):
        noise = cases.strengths(regime, h)
        return ac.crossover(schedule, cases.GHZ, **noise, vary=kind, samples=samples)

    def takes_over(regime, h, kind):
        noise_alone = distances(regime, h, kind, 0)[1]
        return 10 ** brentq(
            lambda x: np.log(distances(regime, 0, kind, 10**x)[1] / noise_alone), -14, -2, xtol=1e-3
        )

    rows = []
    for (kind, event), papers in _PAPERS_LAWS.items():
        simulate, bound = {
            "pays below": (pays, bounds.flip_threshold),
            "takes over at": (takes_over, bounds.flip_takeover),
        }[event]
        simulated = [
            "a tie"
            if (kind, simulate) == ("type-I", pays)
            else _power_law([simulate(regime, h, kind) for h in _WEAK], _WEAK)
            for regime in cases.REGIMES
        ]
        weaker = (1e-10, 1e-9)  # the bounds reach their limiting laws later
        rows.append(
            [kind, event, *simulated, _power_law([bound(h, kind) for h in weaker], weaker), papers]
        )
    report.heading("Table 2: control-error regimes")
    report.text(
        "GHZ, per-pulse; h is the larger strength. A flip-angle error takes over where it alone "
        "gives the distance that the noise alone gives."
    )
    report.table(["error", "ε", *cases.REGIMES, "from the bounds", "paper"], rows)
    h = 1e-4
    report.text(
        "Type I errors over-rotate the protected and the bare pulses alike, so the two tie instead "
        f"of crossing. Protected over bare distance at h = {h:g}:"
    )
    errors = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
    ratios = {
        r: [np.divide(*distances(r, h, "type-I", e)[::-1]) for e in errors] for r in cases.REGIMES
    }
    report.table(
        ["ε", *(f"{error:g}" for error in errors)],
        [[regime, *(f"{ratio:.3f}" for ratio in row)] for regime, row in ratios.items()],
    )


def _power_law(errors, strengths) -> str:
    exponent = np.polyfit(np.log10(strengths), np.log10(errors), 1)[0]
    offset = np.log10(errors[0] / strengths[0] ** (round(2 * exponent) / 2))
    return f"10^{offset:.2f} h^{exponent:.2f}"
