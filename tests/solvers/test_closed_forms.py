import numpy as np
import pytest

import qiskit_ac as ac

ROOT_2 = np.sqrt(2)


@pytest.mark.parametrize("spin", [1, 1.5, 2, 2.5, 3, 25, 25.5])
def test_the_cat_lies_along_y_for_integer_spins_and_x_otherwise(spin):
    state = ac.cat_protocol(spin).state()
    azimuth = np.pi / 2 if spin % 1 == 0 else 0
    for pole in (azimuth, azimuth + np.pi):
        overlap = np.vdot(ac.coherent_state(spin, np.pi / 2, pole), state)
        assert abs(overlap) ** 2 == pytest.approx(0.5)
    assert ac.deviation(state, 1) < 1e-14


def test_the_tetrahedron_has_the_papers_amplitudes():
    c1, c2 = (-1 / ROOT_2 + 1j) / np.sqrt(6), (ROOT_2 + 1j) / np.sqrt(6)
    state = ac.tetrahedron_protocol().state()
    np.testing.assert_allclose(state, [c1, 0, c2, 0, c1], atol=1e-14)
    assert ac.deviation(state, 2) < 1e-14


def test_the_octahedron_has_the_papers_amplitudes():
    c1 = -0.25j * ((-241 + 22j * ROOT_2) / 3) ** (1 / 8)
    c2 = -0.25j * np.sqrt(5) * (1 + 11j * ROOT_2) ** (1 / 4) / 3 ** (5 / 8)
    state = ac.octahedron_protocol().state()
    # The paper gives c1 to m = -3: a global sign, set by the phase of the start state.
    np.testing.assert_allclose(-state, [-c1, 0, -c2, 0, c2, 0, c1], atol=1e-14)
    assert ac.deviation(state, 3) < 1e-14


def test_the_power_law_is_rough_but_leads_to_an_exact_state():
    rough = ac.power_law_protocol(350)
    assert 1e-3 < ac.deviation(rough.state(), 2) < 5e-3
    exact = ac.design(350, 2, start=rough)
    assert ac.deviation(exact.state(), 2) < 1e-12
    np.testing.assert_allclose(exact.etas, rough.etas, rtol=0.03)


@pytest.mark.parametrize(
    ("function", "spin", "message"),
    [
        (ac.cat_protocol, 0.5, "no cat state"),
        (ac.cat_protocol, 2.3, "does not exist"),
        (ac.power_law_protocol, "21/2", "integer spin"),
        (ac.power_law_protocol, 1, "at least 2"),
    ],
)
def test_spins_without_the_closed_form_are_refused(function, spin, message):
    with pytest.raises(ValueError, match=message):
        function(spin)
