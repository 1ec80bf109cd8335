import json

import pytest
from qiskit import qpy
from qiskit_aer import AerSimulator

import qiskit_ac as ac

STATE = ["--spin", 2, "--order", 2]


def test_on_a_fake_device_and_from_a_file(cli, tmp_path):
    status, out, _ = cli("certify", *STATE, "--backend", "FakeManilaV2", "--shots", 500, "--json")
    assert status == 0 and 3.5 < json.loads(out)["spin_squared"] < 5.8
    ac.save(ac.cat_protocol(2), file := tmp_path / "cat.csv")
    assert "to order 1" in (out := cli("certify", file)[1]) and "Passed" in out
    assert "Rejected" in cli("certify", file, "--order", 2)[1]


def test_circuits_out_and_counts_back(cli, tmp_path):
    circuits, counts = tmp_path / "c.qpy", tmp_path / "counts.json"
    assert cli("certify", *STATE, "--backend", "aer", "--circuits", circuits)[0] == 0
    with circuits.open("rb") as file:
        result = AerSimulator().run(qpy.load(file), shots=3000, seed_simulator=1).result()
    counts.write_text(json.dumps(result.get_counts()), encoding="utf-16")
    record = json.loads(cli("certify", *STATE, "--counts", counts, "--json")[1])
    assert record["passed"] and record["shots"] == 27000 and len(record["multipoles"]) == 8
    assert "--force" in cli("certify", *STATE, "--circuits", circuits)[2]
    assert "JSON list of counts" in cli("certify", *STATE, "--counts", circuits)[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("--backend ibm_x", "fake_torino"), ("--counts a --backend aer", "neither")],
)
def test_bad_input(cli, arguments, message):
    status, _, err = cli("certify", *STATE, *arguments.split())
    assert status and message in err
