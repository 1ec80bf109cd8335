import numpy as np
import pytest
import qutip as qt
from numpy.testing import assert_allclose
from reference import random_state
from scipy.special import sph_harm_y

import qiskit_ac as ac

both = pytest.mark.parametrize("function", [ac.husimi, ac.wigner])
THETA, PHI = np.array([0, 0.4, 1.9, np.pi])[:, None], np.array([0, 1.1, -2.5])


@pytest.mark.parametrize("state", [qt.rand_ket(6, seed=1), qt.rand_dm(5, seed=1)])
def test_against_overlaps_and_spherical_harmonics(state):
    size, rho = state.shape[0], state.proj() if state.isket else state
    overlaps = [
        [qt.expect(rho, qt.spin_coherent((size - 1) / 2, theta, phi)) for phi in PHI]
        for theta in THETA.ravel()
    ]
    assert_allclose(
        ac.husimi(state, THETA, PHI), size / (4 * np.pi) * np.real(overlaps), atol=1e-12
    )
    moments = ac.multipoles(state)
    series = sum(
        moments[rank, m] * sph_harm_y(rank, m, THETA, PHI)
        for rank in range(size)
        for m in range(-rank, rank + 1)
    )
    assert_allclose(ac.wigner(state, THETA, PHI), np.sqrt(size / (4 * np.pi)) * series, atol=1e-12)


@both
def test_the_integral_is_one(function):
    heights, weights = np.polynomial.legendre.leggauss(20)
    values = function(random_state(12), np.arccos(heights)[:, None], np.arange(32) * np.pi / 16)
    assert_allclose(2 * np.pi * weights @ values.mean(axis=1), 1)


@both
@pytest.mark.parametrize("spin", [0.5, 2, 3.5, 60])
@pytest.mark.parametrize("place", [(0, 0), (3, 17), (13, 5), (18, 0)])
def test_a_coherent_state_peaks_at_its_own_direction(function, spin, place):
    theta, phi = np.linspace(0, np.pi, 19), np.arange(24) * np.pi / 12
    state = ac.coherent_state(spin, theta[place[0]], phi[place[1]])
    values = function(state, theta[:, None], phi)
    assert_allclose(values[place], values.max(), rtol=1e-10)


@both
def test_the_fully_mixed_state_of_spin_600_is_flat(function):
    assert_allclose(function(np.eye(1201) / 1201, THETA, PHI), 1 / (4 * np.pi), rtol=1e-9)


@both
def test_shapes_and_bad_angles(function):
    state = ac.cat_state(1)
    assert isinstance(function(state, 1, 2), float) and function(state, [], 0).shape == (0,)
    assert function(state, THETA, PHI)[1, 2] == pytest.approx(function(state, 0.4, -2.5))
    with pytest.raises(ValueError, match="do not broadcast"):
        function(state, [1, 2], [1, 2, 3])
    with pytest.raises(ValueError, match="finite"):
        function(state, np.nan, 0)
