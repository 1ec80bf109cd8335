import csv
import json

import numpy as np
import pytest
import qutip as qt
from reference import random_protocol

import qiskit_ac as ac


def integrate(spin, rows):
    """Follow the file's own header, with QuTiP alone."""
    jx, jy, jz = qt.jmat(spin)
    state, now = (0.5j * np.pi * jx).expm() * qt.spin_state(spin, spin), 0
    for row in rows:
        start, duration, rabi, phase, detuning, twist = (
            float(row[name])
            for name in ("start", "duration", "rabi_rate", "phase", "detuning", "twist_rate")
        )
        assert start == now and rabi >= 0
        h = rabi * (np.cos(phase) * jx + np.sin(phase) * jy) + detuning * jz + twist * jz**2
        options = {"atol": 1e-13, "rtol": 1e-12, "method": "dop853", "nsteps": 10**5}
        state = qt.sesolve(h * duration, state, [0, 1], options=options).final_state
        now += duration
    return state.full().ravel()


@pytest.mark.parametrize("strategy", ["none", "per-cycle", "per-pulse"])
def test_qutip_plays_the_csv_into_the_target_state(strategy, tmp_path):
    protocol = random_protocol(3.5, 1 if strategy != "none" else 4)
    schedule = ac.protect(protocol, strategy, rates=ac.Rates(3e4, 2e3, 1e5))
    ac.pulse_table(schedule + ac.decouple(3.5, ac.TEDDY, wait=1e-5)).save(tmp_path / "p.csv")
    lines = (tmp_path / "p.csv").read_text().splitlines()
    header = dict(line[2:].split(": ", 1) for line in lines if line.startswith("#"))
    state = integrate(float(header["spin"]), csv.DictReader(lines[len(header) :]))
    assert "rabi_rate in rad/s" in header["units"]
    assert ac.infidelity(state, protocol.state()) < 1e-17


def test_qutip_plays_the_json_with_its_phase(tmp_path):
    protocol = ac.octahedron_protocol()
    ac.pulse_table(protocol, rates=ac.Rates(5, 2), time_unit="us").save(tmp_path / "p.json")
    table = json.loads((tmp_path / "p.json").read_text())
    state = integrate(table["spin"], table["pulses"])
    assert abs(state - protocol.state()).max() < 1e-9 and ac.deviation(state, 3) < 1e-9
    assert (table["units"]["duration"], table["units"]["twist_rate"]) == ("us", "rad/us")


def test_negative_twisting_is_flagged():
    protocol = ac.Protocol(2, [0, -0.5], [1.0, 0.3])
    assert not ac.pulse_table(protocol).needs_negative_twisting
    table = ac.pulse_table(ac.protect(protocol))
    assert json.loads(table.to_json())["needs_negative_twisting"] is True
    assert "# needs_negative_twisting: true" in table.to_csv() and "negative" in repr(table)
    assert {row.role for row in table.rows if row.twist_rate < 0} == {"reverse"}


def test_bad_input(tmp_path):
    protocol = ac.cat_protocol(2)
    with pytest.raises(ValueError, match="retime"):
        ac.pulse_table(ac.protect(protocol), rates=ac.Rates(2))
    with pytest.raises(ValueError, match="time_unit"):
        ac.pulse_table(protocol, time_unit="kHz")
    with pytest.raises(ValueError, match="suffix"):
        ac.pulse_table(protocol).save(tmp_path / "p.txt")
    assert not list(tmp_path.iterdir())
