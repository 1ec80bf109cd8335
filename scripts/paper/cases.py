"""The protocols and noise regimes that the paper simulates, and how they are drawn."""

from functools import cache
from math import pi

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

import qiskit_ac as ac

# The paper starts this one along z, not +y, so only its distance is used: that needs no start.
GHZ = ac.Protocol(2, [pi / 2], [pi / 2], phases=[0])
REGIMES = {"disorder": (1, 0.1), "dipolar": (0.1, 1)}
PROTECTED = ("per-cycle", "per-pulse")
COLOURS = {"none": "0.5", "per-cycle": "#009e73", "per-pulse": "#d55e00"}
TIE = 0.05


@cache
def optimised(spin: int) -> ac.Protocol:
    """Return the paper's protocol of order j for j = 2 or 3, whose angles are all positive."""
    found = ac.design(spin, spin, cycles=spin, minimize="twisting", one_sign=True, progress=False)
    return ac.Protocol(spin, np.mod(found.thetas, pi), found.etas)


def strengths(regime: str, h: float = 1.0) -> dict[str, float]:
    """Return the two strengths: h for the term that the regime names, a tenth for the other."""
    return {name: h * weight for name, weight in zip(REGIMES, REGIMES[regime], strict=True)}


def sweep_along(protocol: ac.Protocol, regime: str, values, **options) -> xr.Dataset:
    """Sweep both strengths together, as the dimension h."""
    points = [
        ac.sweep(protocol, **strengths(regime, h), **options, progress=False)
        .squeeze(["disorder", "dipolar"], drop=True)
        .expand_dims(h=[h])
        for h in values
    ]
    return xr.concat(points, "h")


def draw_best(ax, means: xr.DataArray, x: str, y: str) -> None:
    """Colour a logarithmic grid by the best strategy, with contours of protection's gain."""
    means = means.transpose("strategy", y, x)
    gain = means.sel(strategy="none") / means.sel(strategy=list(PROTECTED)).min("strategy")
    best = means.sel(strategy=list(COLOURS)).argmin("strategy").where(abs(gain - 1) > TIE)
    grid, colours = (np.log10(means[x]), np.log10(means[y])), ListedColormap([*COLOURS.values()])
    ax.pcolormesh(*grid, best, cmap=colours, vmin=-0.5, vmax=2.5, alpha=0.75)
    lines = ax.contour(*grid, np.log10(gain), np.log10([3, 10, 100]), colors="k", linewidths=0.7)
    ax.clabel(lines, fmt=lambda level: f"{10**level:.0f}×", fontsize="small")


def add_legend(figure) -> None:
    entries = COLOURS | {f"protection within {TIE:.0%} of none": "white"}
    handles = [Patch(facecolor=c, edgecolor="0.5", label=name) for name, c in entries.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=4, frameon=False)


def draw_surfaces(ax, means: xr.DataArray, x: str, y: str) -> None:
    """Draw the logarithm of each strategy's score on three-dimensional axes."""
    for name, colour in COLOURS.items():
        z = np.log10(means.sel(strategy=name).transpose(y, x))
        xs, ys = np.meshgrid(np.log10(z[x]), np.log10(z[y]))
        ax.plot_surface(xs, ys, z.values, color=colour, alpha=0.3, shade=False, linewidth=0)
        for edge in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]):
            ax.plot(xs[edge], ys[edge], z.values[edge], color=colour)
    ax.view_init(elev=14, azim=-120)
    ax.locator_params(nbins=4, integer=True)


def surface_and_map(figure, grid, row: int, column: int, means: xr.DataArray, labels, title: str):
    """Fill two cells with the surfaces and the map of the lowest; `labels` name x, then y."""
    (x, x_label), (y, y_label) = labels.items()
    surfaces = figure.add_subplot(grid[row, column], projection="3d")
    best = figure.add_subplot(grid[row, column + 1])
    draw_surfaces(surfaces, means, x, y)
    draw_best(best, means, x, y)
    surfaces.set(xlabel=x_label, ylabel=y_label, title=f"{title}: log₁₀ {means.name}")
    best.set(xlabel=x_label, ylabel=y_label, title=f"least {means.name}", box_aspect=1)
    return best
