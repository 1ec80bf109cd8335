import numpy as np
import pytest
import qutip as qt
import reference
from numpy.testing import assert_allclose

import qiskit_ac as ac

SPINS = [0.5, 1, 3.5, 12]


@pytest.mark.parametrize("spin", SPINS)
def test_operators_are_qutips(spin):
    assert_allclose(ac.spin_operators(spin), [j.full() for j in qt.jmat(spin)], atol=1e-14)


@pytest.mark.parametrize("spin", SPINS)
@pytest.mark.parametrize("angles", [(0, 0), (np.pi, 1), (0.7, -2), (4, 9), (-1, np.pi / 2)])
def test_coherent_state_is_qutips(spin, angles):
    expected = qt.spin_coherent(spin, *angles).full().ravel()
    assert_allclose(ac.coherent_state(spin, *angles), expected, atol=1e-12)


@pytest.mark.parametrize("spin", SPINS)
@pytest.mark.parametrize("axis", [(0, 1, 0), (0, -1, 0), (-1, 0, 0), (0, 0, -1), (1, -2, 3)])
def test_rotation_is_the_dense_exponential(spin, axis):
    u = (-2.3j * reference.dot(axis / np.linalg.norm(axis), qt.jmat(spin))).expm()
    ket, rho = qt.rand_ket(u.shape[0], seed=1), qt.rand_dm(u.shape[0], seed=1)
    assert_allclose(ac.rotate(ket, 2.3, axis), (u * ket).full().ravel(), atol=1e-12)
    assert_allclose(ac.rotate(rho, 2.3, axis), (u * rho * u.dag()).full(), atol=1e-12)


@pytest.mark.parametrize("spin", SPINS)
def test_twist_is_the_dense_exponential(spin):
    u = (-0.37j * qt.jmat(spin, "z") ** 2).expm()
    ket, rho = qt.rand_ket(u.shape[0], seed=1), qt.rand_dm(u.shape[0], seed=1)
    assert_allclose(ac.twist(ket, 0.37), (u * ket).full().ravel(), atol=1e-13)
    assert_allclose(ac.twist(rho, 0.37), (u * rho * u.dag()).full(), atol=1e-13)


@pytest.mark.parametrize(("spin", "theta"), [(3000, 1.1), (1000.5, -0.4), (1000.5, 7.0)])
def test_large_rotation_moves_a_coherent_state_with_its_phase(spin, theta):
    rotated = ac.rotate(ac.coherent_state(spin, 0.5, 0), theta, "y")
    assert_allclose(rotated, ac.coherent_state(spin, 0.5 + theta, 0), atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ac.coherent_state(2.3), "spin 2.3 does not exist"),
        (lambda: ac.coherent_state("seven halves"), "not a number"),
        (lambda: ac.coherent_state("1/0"), "not a number"),
        (lambda: ac.coherent_state("nan"), "does not exist"),
        (lambda: ac.coherent_state(True), "real number"),
        (lambda: ac.coherent_state(1e9), "too large"),
        (lambda: ac.spin_operators(5000), "dense"),
        (lambda: ac.rotate([1, 0], np.nan), "finite"),
        (lambda: ac.rotate([1, 0], 1, (0, 0, 0)), "not all zero"),
        (lambda: ac.rotate([1, 0], 1, "w"), "three numbers"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
