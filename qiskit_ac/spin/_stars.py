"""Majorana's stars: the 2j qubit states whose symmetrised product is a spin's state.

Rounding scatters m coincident roots over a ring of radius 1e-16^(1/m), which is a wide circle
at m = 20. So roots that the state cannot tell apart are merged, and the merged constellation is
kept only if it gives the state back.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from scipy.special import comb

from qiskit_ac._checks import ComplexArray, RealArray, spin_label
from qiskit_ac.spin._convert import StateLike, as_spin_state, pure_components
from qiskit_ac.spin._sphere import spiral
from qiskit_ac.spin._states import coherent_state

_MAX_STARS = 400
_MERGED = 1e-12  # how well merged stars must give the state back
_LOOSEST = 1e-8  # and stars that are all apart
_MOST_SPLITS = 6
_MOST_DOUBT = 1e-3


def majorana_stars(state: StateLike) -> RealArray:
    """Return the 2j stars of a pure state as unit vectors, from north to south.

    A coherent state has all its stars along its own direction. Stars that coincide to within
    rounding are returned as equal. If rounding could move a star visibly, there is a warning.

    Args:
        state: A pure state of one spin, up to j = 200, or of N qubits.

    Example:
        >>> import qiskit_ac as ac
        >>> stars = ac.majorana_stars(ac.tetrahedron_state())
        >>> round(float(stars[0] @ stars[1]), 6)
        -0.333333
    """
    components = pure_components(as_spin_state(state))
    if components.shape[1] > 1:
        raise ValueError("a mixed state has no stars. Look at its husimi or wigner function.")
    vector, count = components[:, 0], len(components) - 1
    if count > _MAX_STARS:
        raise ValueError(
            f"spin {spin_label(count / 2)} has too many stars: the limit is {_MAX_STARS}. "
            "Look at its husimi function, which vanishes opposite each star."
        )
    roots, fit = _roots(vector), _Fit(vector)
    for labels in _groupings(vector, _vectors(roots)):
        spinors, error, doubt = fit.refine(roots, labels)
        if error < (_LOOSEST if labels.max() == count - 1 else _MERGED):
            if doubt > _MOST_DOUBT:
                warnings.warn(
                    "these stars give the state back, but rounding errors in its amplitudes could "
                    f"move some by {min(doubt, 1):.0e} rad or more.",
                    stacklevel=2,
                )
            stars = _vectors(spinors)
            return stars[np.argsort(-stars[:, 2].round(9), kind="stable")]
    raise ValueError(
        f"the stars of this state of spin {spin_label(count / 2)} are lost in rounding. "
        "Look at its husimi function, which vanishes opposite each star."
    )


def _roots(vector: ComplexArray) -> ComplexArray:
    """Return the roots of Majorana's polynomial, as rows (a, b) with z = b / a."""
    k = np.arange(len(vector))
    kept = np.where(abs(vector) > 1e-100, vector, 0)  # or the companion matrix overflows
    finite = np.roots((-1) ** k * np.sqrt(comb(k[-1], k)) * kept)
    spinors = np.tile([0j, 1], (k[-1], 1))  # a missing root is at the south pole
    spinors[: len(finite)] = np.c_[np.ones(len(finite)), finite] / np.hypot(1, abs(finite))[:, None]
    return spinors


def _vectors(spinors: ComplexArray) -> RealArray:
    a, b = spinors.T
    flat = 2 * a.conj() * b
    vectors = np.c_[flat.real, flat.imag, abs(a) ** 2 - abs(b) ** 2]
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _polynomial(vector: ComplexArray, theta: RealArray, phi: RealArray) -> ComplexArray:
    """Return Majorana's polynomial at unit spinors: the overlap with the opposite direction."""
    spin, signed = (len(vector) - 1) / 2, (vector * (-1) ** np.arange(len(vector)))[::-1]
    return np.array([coherent_state(spin, t, p) @ signed for t, p in zip(theta, phi, strict=True)])


def _groupings(vector: ComplexArray, stars: RealArray) -> Iterator[NDArray[np.intp]]:
    """Yield labels that merge ever fewer stars, and last none."""
    yield np.zeros(len(stars), dtype=np.intp)
    tree = minimum_spanning_tree(1 + cdist(stars, stars)).tocoo()
    x, y, z = (stars[tree.row] + stars[tree.col]).T
    between = abs(_polynomial(vector, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)))
    links = [i for i in np.argsort(-tree.data) if between[i] < 10 * _MERGED]
    for splits in range(min(len(links), _MOST_SPLITS)):
        groups = DisjointSet(range(len(stars)))
        for link in links[splits:]:
            groups.merge(tree.row[link], tree.col[link])
        yield np.unique([groups[i] for i in range(len(stars))], return_inverse=True)[1]
    yield np.arange(len(stars))


class _Fit:
    """Fits a product of linear factors to Majorana's polynomial, all over the sphere."""

    def __init__(self, vector: ComplexArray) -> None:
        theta, phi = spiral(6 * len(vector))
        points = np.c_[np.cos(theta / 2), np.exp(1j * phi) * np.sin(theta / 2)]
        self._values = _polynomial(vector, theta, phi)
        # With infinity far from every star, the mean of a ring of roots is its true centre.
        a, b = points[abs(self._values).argmax()]
        self._chart = np.array([[b, a.conj()], [-a, b.conj()]])
        self._points = points @ self._chart

    def refine(
        self, roots: ComplexArray, labels: NDArray[np.intp]
    ) -> tuple[ComplexArray, float, float]:
        """Return the best stars that are equal by label, their misfit, and their uncertainty."""
        a, b = (roots @ self._chart).T
        sizes = np.bincount(labels)
        centres = (np.eye(len(sizes))[labels].T @ (b / a)) / sizes
        best, least, doubt = centres, np.inf, np.inf
        for _ in range(12):  # Gauss-Newton, for as long as it gains
            factors = self._points[:, 1:] - self._points[:, :1] * centres
            factors[factors == 0] = 1e-300
            logs = np.log(factors) @ sizes
            model = np.exp(logs - logs.real.max())
            model *= np.vdot(model, self._values) / np.vdot(model, model)
            error = float(abs(self._values - model).max())
            if not error < 0.9 * least:
                break
            best, least = centres, error
            slopes = -sizes * self._points[:, :1] * (model[:, None] / factors)
            spans = 1 + abs(centres) ** 2  # so that the unknowns are angles
            system = np.c_[slopes * spans / 2, model]
            step, _, _, singular = np.linalg.lstsq(system, self._values - model, rcond=1e-10)
            centres, doubt = centres + step[:-1] * spans / 2, 2e-15 / max(singular[-1], 1e-30)
        return (np.c_[np.ones(len(best)), best] @ self._chart.conj().T)[labels], least, doubt
