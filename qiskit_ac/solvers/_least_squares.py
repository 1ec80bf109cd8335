"""Levenberg-Marquardt on a batch of starts at once.

SciPy's solvers take one start a call, and MINPACK refuses more unknowns than equations. Here
most starts fail and spare unknowns are the rule, so a batch shares each NumPy call.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qiskit_ac._checks import RealArray

# Points (starts, unknowns) -> residuals (starts, equations) and their Jacobians
# (starts, equations, unknowns).
Linearize = Callable[[RealArray], tuple[RealArray, RealArray]]


@dataclass(frozen=True)
class Fit:
    """The point that each start has reached, with its residuals and their norm."""

    points: RealArray
    residuals: RealArray
    norms: RealArray

    @property
    def point(self) -> RealArray:
        """The best point."""
        return self.points[self.norms.argmin()]

    @property
    def norm(self) -> float:
        """The norm at the best point."""
        return float(self.norms.min())


def levenberg_marquardt(
    linearize: Linearize,
    starts: RealArray,
    *,
    tolerance: float = 0.0,
    max_steps: int = 500,
    patience: int = 10,
    gain: float = 0.05,
    damping: float = 1e-2,
) -> Iterator[Fit]:
    """Lower the norm of the residuals from each start, yielding after every step.

    Args:
        linearize: Gives the residuals and their Jacobian at a batch of points.
        starts: One start a row.
        tolerance: All stop once one start has a norm below this.
        max_steps: The most steps to take.
        patience: With `gain`, the rule that rejects a start early.
        gain: A start is dropped if `patience` steps lower its norm by less than this share.
        damping: The first damping, relative to the mean curvature.
    """
    points = np.array(starts, dtype=float)
    residuals, jacobians = linearize(points)
    norms = np.linalg.norm(residuals, axis=1)
    yield Fit(points.copy(), residuals.copy(), norms.copy())

    live = np.arange(len(points))
    dampings = np.full(len(points), float(damping))
    history = deque([norms.copy()], maxlen=patience)
    for _ in range(max_steps):
        if norms.min() < tolerance or not len(live):
            return
        current = residuals[live]
        steps = _damped_steps(current, jacobians, dampings)
        current += (jacobians @ steps[..., None])[..., 0]
        expected = np.vecdot(current, current)
        trials = points[live] + steps
        new_residuals, new_jacobians = linearize(trials)
        old, new = norms[live], np.sqrt(np.vecdot(new_residuals, new_residuals))

        better = new < old
        moved = live[better]
        points[moved], norms[moved] = trials[better], new[better]
        residuals[moved], jacobians[better] = new_residuals[better], new_jacobians[better]
        # Nielsen's rule: trust the linear model as far as it predicted the fall.
        fall = np.where(better, old**2 - new**2, 0)
        quality = fall / np.maximum(old**2 - expected, fall + 1e-300)
        trust = np.maximum(0.2, 1 - (2 * quality - 1) ** 3)
        # Damping that falls with the norm keeps the last steps quadratic.
        dampings *= np.where(better, trust * new / np.maximum(old, 1e-300), 4)
        dampings = np.minimum(np.maximum(dampings, 1e-13), 1e13)
        yield Fit(points.copy(), residuals.copy(), norms.copy())

        if len(history) == patience:
            keep = norms[live] < (1 - gain) * history[0][live]
            if not keep.all():
                live, dampings, jacobians = live[keep], dampings[keep], jacobians[keep]
        history.append(norms.copy())


def _damped_steps(residuals: RealArray, jacobians: RealArray, dampings: RealArray) -> RealArray:
    """Solve (J^T J + damping) step = -J^T r, through the smaller of J^T J and J J^T."""
    wide = jacobians.shape[1] < jacobians.shape[2]
    transposed = jacobians.swapaxes(1, 2)
    gram = jacobians @ transposed if wide else transposed @ jacobians
    diagonal = np.einsum("bii->bi", gram)
    diagonal += (dampings * diagonal.sum(axis=1) / gram.shape[1] + 1e-100)[:, None]
    if wide:
        return -(transposed @ np.linalg.solve(gram, residuals[..., None]))[..., 0]
    return -np.linalg.solve(gram, transposed @ residuals[..., None])[..., 0]
