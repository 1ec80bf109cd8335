import numpy as np
import pytest
import qutip

import qiskit_ac as ac

PLAIN = ac.catalog_entries("fewest-cycles") + ac.catalog_entries("least-twisting")


@pytest.mark.parametrize(("spin", "order", "kind"), PLAIN)
def test_every_entry_is_exact_and_folded(spin, order, kind):
    protocol = ac.from_catalog(spin, order, kind)
    assert protocol.spin == spin
    assert ac.deviation(protocol.state(), order) < 1e-12
    assert np.abs([protocol.thetas, protocol.etas]).max() <= np.pi / 2 + 1e-9


@pytest.mark.parametrize(("spin", "order"), [(3.5, 2), (12, 7), (24, 9)])
def test_moments_are_isotropic_under_qutip(spin, order):
    jx, jy, jz = qutip.jmat(spin)
    protocol, state = ac.from_catalog(spin, order), qutip.spin_coherent(spin, np.pi / 2, np.pi / 2)
    for theta, eta in zip(protocol.thetas, protocol.etas, strict=True):
        state = (-1j * eta * jz**2).expm() * (-1j * theta * jy).expm() * state
    along, m = (2 * jx + 3 * jy + 6 * jz) / (7 * spin), jz.diag() / spin
    for power in range(1, order + 1):
        assert qutip.expect(along**power, state) == pytest.approx(np.mean(m**power), abs=1e-11)


def test_every_possible_order_up_to_spin_ten_is_there():
    wanted = {(n / 2, t) for n in range(2, 21) for t in range(1, ac.highest_order(n / 2) + 1)}
    wanted |= {(12, 6), (12, 7), (24, 9), (40, 11), (60, 13)}
    assert {entry[:2] for entry in ac.catalog_entries("fewest-cycles")} == wanted


@pytest.mark.parametrize(
    ("spin", "order", "cycles", "twisting"),
    [(2, 2, 2, 1.28), (3, 3, 3, 1.07), (6, 4, 6, 0.84), (6, 5, 6, 0.88), (12, 7, 12, 1.04)],
)
def test_the_papers_table_is_matched_in_cycles_and_beaten_in_twisting(
    spin, order, cycles, twisting
):
    assert ac.from_catalog(spin, order).cycles <= cycles
    assert ac.from_catalog(spin, order, "least-twisting").total_twisting <= twisting


def test_all_kinds_are_listed():
    assert {kind for *_, kind in ac.catalog_entries()} == {
        "fewest-cycles",
        "least-twisting",
        "robust",
    }


def test_a_missing_entry_says_what_there_is():
    with pytest.raises(ValueError, match=r"no order 3 for spin 7/2 .*: 1, 2\).*ac\.design"):
        ac.from_catalog("7/2", 3)
    with pytest.raises(ValueError, match="kind must be one of"):
        ac.from_catalog(2, 2, "../robust")
