"""Pulses in time, and a decoupling sequence on its Cayley graph."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist, squareform

from qiskit_ac._checks import RealArray, as_instance
from qiskit_ac.plot._style import BLUE, GREY, ORANGE, RED, SKY, as_axes, plain
from qiskit_ac.pulses._groups import CayleyGraph, DecouplingSequence
from qiskit_ac.pulses._protocol import Protocol, as_schedule
from qiskit_ac.pulses._schedule import Schedule

_ROLES = {"pulse": BLUE, "reverse": SKY, "stretched": ORANGE, "decoupling": GREY}
_LANES = {"rotation": 1.0, "twist": 0.0}
_LETTERS = {"a": (BLUE, "-"), "b": (RED, "--")}
_BEND = 0.15


def timeline(
    protocol_or_schedule: Protocol | Schedule, ax: Axes | None = None, *, time_unit: str = ""
) -> Axes:
    """Draw the rotations and twists in time, coloured by role.

    A bar's height is the pulse's rate relative to the fastest of its kind, and it points down
    for a negative angle.

    Args:
        protocol_or_schedule: What to draw. A protocol is played at unit rates.
        ax: Where to draw.
        time_unit: The unit of time for the label, such as "s".
    """
    schedule = as_schedule(protocol_or_schedule)
    axes, pulses = as_axes(ax, (9, 2.8)), schedule.pulses
    fastest = {k: max((p.rate for p in pulses if p.kind == k), default=0) for k in _LANES}
    bars: dict[str, list[list[tuple[float, float]]]] = {role: [] for role in _ROLES}
    for pulse, end in zip(pulses, np.cumsum([p.duration for p in pulses]), strict=True):
        if pulse.kind != "wait":
            start, base = end - pulse.duration, _LANES[pulse.kind]
            top = base + 0.42 * pulse.angle / pulse.duration / fastest[pulse.kind]
            bars[pulse.role].append([(start, base), (start, top), (end, top), (end, base)])
    outline = 0.5 if len(pulses) < 100 else 0  # or white edges would hide the bars
    for role, colour in _ROLES.items():
        axes.add_collection(
            PolyCollection(bars[role], fc=colour, ec="white", lw=outline, label=role)
        )
    for base in _LANES.values():
        axes.axhline(base, color="0.3", linewidth=0.6)
    axes.set_yticks(list(_LANES.values()), list(_LANES))
    axes.set(xlim=(0, schedule.duration or 1), ylim=(-0.5, 1.5), ylabel="signed rate")
    axes.set_xlabel(f"time ({plain(time_unit)})" if time_unit else "time")
    handles = [Patch(color=colour, label=role) for role, colour in _ROLES.items() if bars[role]]
    axes.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return axes


def cayley_graph(sequence: DecouplingSequence, ax: Axes | None = None) -> Axes:
    """Draw a sequence's Cayley graph, with each edge numbered in the order of the walk."""
    points = _layout(as_instance(sequence, "sequence", DecouplingSequence).cayley_graph)
    side = max(5.0, 1.5 * sequence.order**0.5)
    axes, walk = as_axes(ax, (side, side + 0.5)), (0, *sequence.walk)
    for step, letter in enumerate(sequence.word):
        (colour, style), start, end = _LETTERS[letter], points[walk[step]], points[walk[step + 1]]
        arrow = FancyArrowPatch(start, end, shrinkA=7, shrinkB=7, mutation_scale=13, color=colour)
        arrow.set(arrowstyle="-|>", connectionstyle=f"arc3,rad={_BEND}", linestyle=style)
        axes.add_patch(arrow)
        dx, dy = end - start
        middle = (start + end) / 2 + _BEND / 2 * np.array([dy, -dx])
        box = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none"}
        axes.text(*middle, str(step + 1), color=colour, ha="center", va="center", bbox=box)
    fills = ["black"] + ["white"] * (len(points) - 1)
    axes.scatter(*points.T, s=110, c=fills, edgecolors="black", zorder=3)
    handles = [Line2D([], [], color=c, ls=s, label=f"pulse {k}") for k, (c, s) in _LETTERS.items()]
    handles.append(Line2D([], [], color="black", marker="o", ls="", label="identity"))
    axes.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False
    )
    axes.set(title=f"{plain(sequence.name)}: {len(sequence.word)} pulses", aspect="equal")
    axes.margins(0.08)
    axes.set_axis_off()
    return axes


def _layout(graph: CayleyGraph) -> RealArray:
    """Place the vertices as a Schlegel diagram does, or by their distances if that folds."""
    size = len(graph)
    linked = np.zeros((size, size))
    linked[np.arange(size)[:, None], graph] = 1
    linked = np.maximum(linked, linked.T)
    # The three lowest modes of the graph's Laplacian put a polyhedral graph on a sphere.
    values, modes = np.linalg.eigh(np.diag(linked.sum(axis=1)) - linked)
    if size > 4 and np.isclose(values[1], values[3]) and not np.isclose(values[3], values[4]):
        solid = modes[:, 1:4] / np.linalg.norm(modes[0, 1:4])
        faces = ConvexHull(solid).equations
        normal = faces[faces[:, 3].argmax(), :3]  # the face nearest the centre is the largest
        flat = solid @ null_space(normal[None])
        radii = np.arccos(np.clip(-solid @ normal, -1, 1)) ** 1.3
        return flat * (radii / np.maximum(np.linalg.norm(flat, axis=1), 1e-9))[:, None]
    lengths = squareform(shortest_path(linked))
    start = np.random.default_rng(0).normal(scale=0.01, size=(size, 2))
    start[:, : size - 1] += modes[:, 1:3]
    fit = minimize(lambda x: np.sum((pdist(x.reshape(-1, 2)) / lengths - 1) ** 2), start.ravel())
    return fit.x.reshape(-1, 2)
