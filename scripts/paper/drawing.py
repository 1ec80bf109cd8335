"""States and schedules, drawn as the paper draws them."""

from itertools import combinations

import numpy as np
from matplotlib.patches import Patch
from scipy.special import comb

import qiskit_ac as ac

_ROLES = {"decoupling": "0.7", "pulse": "#0072b2", "reverse": "#56b4e9", "stretched": "#e69f00"}


def multipoles(ax, state):
    """Draw the squared moduli as a triangle, and return the image."""
    weights = np.fft.fftshift(abs(ac.multipoles(state)) ** 2, axes=1)
    top = len(weights) - 1
    outside = abs(np.arange(-top, top + 1)) > np.arange(top + 1)[:, None]
    ax.set(xlabel="M", ylabel="L", facecolor="0.85")
    extent = (-top - 0.5, top + 0.5, top + 0.5, -0.5)
    return ax.imshow(
        np.ma.array(weights, mask=outside), extent=extent, cmap="Blues", vmin=0, vmax=0.3
    )


def stars(ax, state) -> None:
    """Draw the roots of Majorana's polynomial on the sphere, joining nearest neighbours."""
    k = np.arange(len(state))
    roots = np.roots((-1) ** k * np.sqrt(comb(k[-1], k)) * state)
    points = np.c_[2 * roots.real, 2 * roots.imag, 1 - abs(roots) ** 2] / (
        1 + abs(roots[:, None]) ** 2
    )
    theta, phi = np.meshgrid(np.linspace(0, np.pi, 25), np.linspace(0, 2 * np.pi, 49))
    sphere = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    ax.plot_surface(*sphere, color="0.8", alpha=0.15, linewidth=0)
    edges = [np.array(pair) for pair in combinations(points, 2)]
    lengths = [np.linalg.norm(first - second) for first, second in edges]
    for edge, length in zip(edges, lengths, strict=True):
        if np.isclose(length, min(lengths)):
            ax.plot(*edge.T, color="#0072b2")
    ax.scatter(*points.T, color="#d55e00", s=60, depthshade=False)
    ax.set_box_aspect((1, 1, 1), zoom=1.4)
    ax.set_axis_off()


def schedule(ax, timed: ac.Schedule) -> None:
    """Draw each pulse as a bar of its signed rate, coloured by its role."""
    widths = [pulse.duration for pulse in timed.pulses]
    rates = [pulse.angle / pulse.duration for pulse in timed.pulses]
    colours = [_ROLES[pulse.role] for pulse in timed.pulses]
    ax.bar(np.cumsum([0, *widths[:-1]]), rates, widths, align="edge", color=colours, edgecolor="w")
    ax.set(xlabel="χt", ylabel="rate / χ")
    handles = [Patch(color=colour, label=role) for role, colour in _ROLES.items()]
    ax.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5))
