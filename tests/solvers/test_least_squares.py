from itertools import pairwise

import numpy as np

from qiskit_ac.solvers._least_squares import levenberg_marquardt


def rosenbrock(points):
    x, y = points.T
    jacobians = np.array([[[-20 * a, 10], [-1, 0]] for a in x], dtype=float)
    return np.column_stack([10 * (y - x**2), 1 - x]), jacobians


def linear(matrix, target):
    return lambda points: (points @ matrix.T - target, np.tile(matrix, (len(points), 1, 1)))


def test_every_start_descends_to_the_root():
    fits = list(levenberg_marquardt(rosenbrock, np.array([[-1.2, 1], [3, -2]]), gain=1e-6))
    np.testing.assert_allclose(fits[-1].points, 1, atol=1e-12)
    assert all((after.norms <= before.norms).all() for before, after in pairwise(fits))
    np.testing.assert_array_equal(fits[5].residuals, rosenbrock(fits[5].points)[0])


def test_all_stop_when_one_is_within_tolerance():
    fits = list(levenberg_marquardt(rosenbrock, np.array([[-1.2, 1], [1, 1]]), tolerance=1e-9))
    assert len(fits) == 1
    assert fits[0].point.tolist() == [1, 1]


def test_linear_problems_of_either_shape_match_lstsq():
    rng = np.random.default_rng(0)
    for shape in [(9, 4), (4, 9)]:
        matrix, target = rng.normal(size=shape), rng.normal(size=shape[0])
        *_, fit = levenberg_marquardt(linear(matrix, target), np.zeros((1, shape[1])))
        np.testing.assert_allclose(fit.point, np.linalg.lstsq(matrix, target)[0], atol=1e-7)


def test_a_start_that_gains_nothing_is_dropped():
    flat = linear(np.zeros((2, 2)), np.ones(2))
    assert len(list(levenberg_marquardt(flat, np.zeros((3, 2)), patience=4))) == 5
