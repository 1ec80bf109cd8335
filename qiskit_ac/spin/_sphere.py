"""Points on the sphere."""

import numpy as np

from qiskit_ac._checks import RealArray


def spiral(count: int, *, hemisphere: bool = False) -> tuple[RealArray, RealArray]:
    """Return theta and phi of evenly spread points on Fibonacci's spiral, from the north."""
    steps = np.arange(count)
    heights = 1 - (1 if hemisphere else 2) * (steps + 0.5) / count
    return np.arccos(heights), steps * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)
