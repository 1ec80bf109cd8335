import json

import numpy as np
import pytest
from matplotlib.image import imread
from qiskit import qpy
from qiskit.quantum_info import Statevector

import qiskit_ac as ac


def test_the_main_job(cli):
    noise = ["--disorder", 3e-3, "--dipolar", 1e-3]
    status, out, err = cli("run", "--spin", 3, "--order", 3, *noise)
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    assert (status, err) == (0, "") and "On Aer" in out and "Recommended: robust." in out
    assert " ".join(rows["strategy"]) == "duration pulses infidelity spread deviation leakage"
    assert float(rows["per-pulse"][2]) < float(rows["none"][2]) / 50


def test_json_agrees_with_a_sweep_in_physical_units(cli):
    rates = "--unit kHz --rotation-rate 20 --twist-rate 2"
    _, out, _ = cli(*f"run --spin 7/2 --order 2 --disorder 0.01 {rates} --samples 2 --json".split())
    record, k = json.loads(out), 2e3 * np.pi
    protocol = ac.Protocol(**record["protocol"])
    exact = ac.sweep(
        protocol, disorder=0.01 * k, dipolar=0, rates=ac.Rates(20 * k, 2 * k), samples=2
    )
    for name in exact.strategy.values:
        found, expected = record["strategies"][name], exact.sel(strategy=name)
        assert found["infidelity"] == pytest.approx(float(expected.infidelity.mean()), rel=1e-6)
        assert found["duration"] == pytest.approx(float(expected.duration))
    assert (
        ac.deviation(protocol.state(), 2) < 1e-12 and record["recommended"] in record["strategies"]
    )


def test_out_writes_the_recommended_schedule_and_overwrites_nothing(cli, tmp_path):
    (file := tmp_path / "typed.csv").write_text("spin;θ;η\n2;0;pi/2\n", encoding="utf-8")
    arguments = [
        "run",
        file,
        "--dipolar",
        1e-3,
        "--samples",
        2,
        "--tuned",
        "--out",
        tmp_path / "a/b",
    ]
    assert cli(*arguments)[0] == 0
    folder = arguments[-1]
    results, schedule = (
        json.loads((folder / "results.json").read_text()),
        ac.load(folder / "schedule.json"),
    )
    assert results["order"] == 1 and "per-cycle tuned" in results["strategies"]
    assert schedule.duration == results["strategies"][results["recommended"]]["duration"]
    assert ac.load(folder / "protocol.json") == ac.load(file)
    assert (folder / "pulses.csv").read_text() == ac.pulse_table(schedule).to_csv()
    with (folder / "circuit.qpy").open("rb") as stream:
        assert ac.deviation(Statevector(qpy.load(stream)[0]), 1) < 1e-12
    assert imread(folder / "summary.png").std() > 0.1
    status, out, err = cli(*arguments)
    assert status and not out and "--force" in err


def test_a_file_that_misses_its_order_or_is_too_large(cli, tmp_path):
    ac.save(ac.Protocol(2, [0.3], [0.4]), file := tmp_path / "p.csv")
    status, out, err = cli("run", file, "--order", 2, "--disorder", 0.01, "--samples", 1)
    assert status == 0 and "misses order 2" in err and "robust" not in out
    ac.save(ac.Protocol(20000, [0.3], [0.4]), file)
    for command in (["run"], ["run", "--model", "qudit"], ["sweep", "--dipolar", 1], ["certify"]):
        assert "too " in cli(*command, file)[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--spin 2.3 --order 2", "spin 2.3 does not exist"),
        ("--spin 2 --order 0", "order must be at least 1"),
        ("--spin 5/2 --order 2", "the highest order that it allows is 1"),
        ("--spin 2 --order 2 --disorder nan", "finite"),
        ("--spin 60 --order 13 --disorder 1e-3", "120 qubits"),
        ("--spin 2", "--order"),
        ("missing.csv", "missing.csv"),
        ("--spin 2 --order 2 --model qudit --t1 5", "not for a qudit"),
    ],
)
def test_bad_input_is_one_line(cli, arguments, message):
    status, out, err = cli("run", *arguments.split())
    assert status and not out and message in err and err.count("\n") == 1


@pytest.mark.parametrize("command", ["run", "design", "sweep", "export", "certify", "plot"])
def test_each_help_has_an_example(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0 and f"  qiskit-ac {command} " in out.partition("Example")[2]
