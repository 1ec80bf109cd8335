"""One page about a schedule: the state that it makes, its pulses, and how it fared."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qiskit_ac._checks import spin_label
from qiskit_ac.plot._multipoles import multipoles
from qiskit_ac.plot._pulses import timeline
from qiskit_ac.plot._sphere import husimi, stars
from qiskit_ac.plot._style import as_figure, plain, strategy_colours
from qiskit_ac.pulses._protocol import Protocol, as_schedule
from qiskit_ac.pulses._schedule import Schedule

_MOST_RANKS = 24
_MOST_STARS = 120


def summary(
    protocol_or_schedule: Protocol | Schedule,
    figure: Figure | None = None,
    *,
    infidelities: Mapping[str, Sequence[float]] | None = None,
    time_unit: str = "",
) -> Figure:
    """Draw the prepared state's stars, Husimi function and multipoles above the timeline.

    Args:
        protocol_or_schedule: What is played.
        figure: An empty figure to fill.
        infidelities: Each strategy's infidelity in each draw, to show as one more panel.
        time_unit: As for `timeline`.
    """
    schedule = as_schedule(protocol_or_schedule)
    figure, state, count = as_figure(figure, (11, 8.5)), schedule.state(), schedule.num_qubits
    grid = figure.add_gridspec(3, 2, height_ratios=[1.25, 1.1, 0.8])
    if count <= _MOST_STARS:
        stars(state, figure.add_subplot(grid[0, 0], projection="3d")).set_title("Majorana stars")
    husimi(state, figure.add_subplot(grid[0, 1] if count <= _MOST_STARS else grid[0, :]))
    pyramid = figure.add_subplot(grid[1, 1] if infidelities else grid[1, :])
    multipoles(state, pyramid, max_rank=min(count, _MOST_RANKS))
    if infidelities:
        _draws(figure.add_subplot(grid[1, 0]), infidelities)
    timeline(schedule, figure.add_subplot(grid[2, :]), time_unit=time_unit)
    figure.suptitle(f"Spin {spin_label(schedule.spin)}, in {len(schedule.pulses)} pulses")
    return figure


def _draws(axes: Axes, infidelities: Mapping[str, Sequence[float]]) -> None:
    names = list(infidelities)
    for row, (name, colour) in enumerate(zip(names, strategy_colours(names), strict=True)):
        values = np.maximum(infidelities[name], 1e-32)
        axes.semilogx(values, np.full(len(values), row), "o", color=colour, alpha=0.6)
        axes.plot(values.mean(), row, "|", color="black", markersize=18)
    axes.set_yticks(range(len(names)), list(map(plain, names)))
    axes.set(xlabel="infidelity of each draw, and the mean", ylim=(len(names) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.25)
