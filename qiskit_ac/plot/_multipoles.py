"""The pyramid of multipoles, of one state and after each pulse."""

import math
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from qiskit_ac._checks import RealArray
from qiskit_ac.plot._style import add_colorbar, as_axes, as_figure
from qiskit_ac.pulses._protocol import Protocol, as_schedule
from qiskit_ac.pulses._schedule import Schedule, apply_pulse
from qiskit_ac.spin import _multipoles
from qiskit_ac.spin._convert import StateLike
from qiskit_ac.spin._states import coherent_state

_LABEL = r"$|\rho_{LM}|^2$"
_MAX_PANELS = 64
_PANEL = (3.4, 2.2)  # inches


def multipoles(state: StateLike, ax: Axes | None = None, *, max_rank: int | None = None) -> Axes:
    """Draw |rho_LM|^2 as a pyramid. An anticoherent state has rows 1 to t empty.

    Args:
        state: A state of one spin or of N qubits, pure or mixed.
        ax: Where to draw.
        max_rank: The lowest row; by default 2j.
    """
    weights = _weights(state, max_rank)
    axes = as_axes(ax, (6.2, 3.1))
    image = _pyramid(axes, weights, weights.max())
    add_colorbar(axes, image, _LABEL)
    return axes


def multipole_steps(
    protocol_or_schedule: Protocol | Schedule,
    figure: Figure | None = None,
    *,
    max_rank: int | None = None,
) -> Figure:
    """Draw the pyramid at the start and after each pulse, for up to 63 pulses.

    Args:
        protocol_or_schedule: What is played, without noise.
        figure: An empty figure to fill.
        max_rank: The lowest row; by default 2j.
    """
    schedule = as_schedule(protocol_or_schedule)
    pulses = schedule.pulses
    if len(pulses) >= _MAX_PANELS:
        raise ValueError(
            f"{len(pulses)} pulses are too many to draw one by one: the limit is "
            f"{_MAX_PANELS - 1}. Draw the final multipoles, or a shorter protocol."
        )
    states = accumulate(pulses, apply_pulse, initial=coherent_state(schedule.spin))
    weights = [_weights(state, max_rank) for state in states]
    titles = ["start", *(f"{i}. {p.kind} by {p.angle:.3f}" for i, p in enumerate(pulses, 1))]
    columns = math.ceil(math.sqrt(len(titles)))
    rows = math.ceil(len(titles) / columns)
    figure, top = as_figure(figure, (_PANEL[0] * columns + 1, _PANEL[1] * rows)), np.max(weights)
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(len(titles))]
    for panel, title, each in zip(panels, titles, weights, strict=True):
        image = _pyramid(panel, each, float(top))
        panel.set_title(title, fontsize="medium")
    figure.colorbar(image, ax=panels, label=_LABEL, aspect=15 * rows)
    return figure


def _weights(state: StateLike, max_rank: int | None) -> RealArray:
    return np.fft.fftshift(abs(_multipoles.multipoles(state, max_rank)) ** 2, axes=1)


def _pyramid(axes: Axes, weights: RealArray, top: float) -> AxesImage:
    rank = len(weights) - 1
    outside = abs(np.arange(-rank, rank + 1)) > np.arange(rank + 1)[:, None]
    axes.set(xlabel="component M", ylabel="rank L", facecolor="0.85")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True))
    # A square-root scale shows a weak multipole beside a strong one.
    return axes.imshow(
        np.ma.array(weights, mask=outside),
        extent=(-rank - 0.5, rank + 0.5, rank + 0.5, -0.5),
        cmap="Blues",
        norm=PowerNorm(0.5, 0, top),
    )
