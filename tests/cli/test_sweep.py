import csv
import json
import math

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import qiskit_ac as ac

SMALL = ("sweep", "--spin", 1, "--order", 1, "--samples", 2)


def test_json_and_files_hold_the_librarys_numbers(cli, tmp_path):
    nc, table = tmp_path / "sweep.nc", tmp_path / "sweep.csv"
    grids = ("--disorder", "0,1e-3:1e-1:3", "--flip", "-0.01,0.01", "--flip-kind", "type-II")
    status, out, err = cli(*SMALL, *grids, "--model", "nv", "--json", "--out", nc, "--out", table)
    assert (status, err) == (0, "")
    record = json.loads(out)
    assert record["grid"] == {
        "disorder": [0, 1e-3, 1e-2, 0.1],
        "dipolar": [0],
        "flip": [-0.01, 0.01],
    }
    expected = ac.sweep(
        ac.Protocol(**record["protocol"]),
        **record["grid"],
        flip_kind="type-II",
        noise=ac.Noise(form="nv"),
        samples=2,
    )
    saved = xr.load_dataset(nc)
    for name in expected.strategy.values:
        for metric in ("distance", "infidelity"):
            values = expected[metric].sel(strategy=name)
            assert_allclose(saved[metric].sel(strategy=name), values, rtol=1e-9)
            assert_allclose(record["strategies"][name][metric], values.mean("sample"), rtol=1e-9)
    rows = csv.DictReader(table.read_text().splitlines())
    assert [float(row["distance"]) for row in rows] == saved.distance.values.ravel().tolist()


def test_the_table_names_the_best_strategy(cli):
    status, out, _ = cli(*SMALL, "--disorder", "0,1e-4,0.2")
    header, quiet, weak, strong = out.splitlines()[1:5]
    assert status == 0
    assert header.split()[:3] == ["disorder", "dipolar", "none"]
    assert (quiet.split()[-1], strong.split()[-1]) == ("any", "none")
    assert weak.split()[-1] != "none"


def test_units_and_a_distance_that_does_not_exist(cli, tmp_path):
    rates = ("--unit", "kHz", "--rotation-rate", 5, "--twist-rate", 1, "--decoupling-rates", "5,50")
    noise = ("--model", "qudit", "--disorder", 0.01, "--t2", 1)
    _, out, _ = cli(*SMALL, *rates, *noise, "--json", "--out", tmp_path / "sweep.nc")
    record, saved = json.loads(out), xr.load_dataset(tmp_path / "sweep.nc")
    assert record["strategies"]["per-pulse"]["distance"] is None
    slow, fast = record["strategies"]["per-pulse"]["duration"]
    assert 1e-2 > slow > fast
    assert saved.disorder.item() == pytest.approx(math.tau * 10)
    assert saved.decoupling_rate.attrs == {"units": "rad/s"}
    assert "distance" not in cli(*SMALL, *rates, *noise)[1]


def test_workers_and_a_checkpoint_change_nothing(cli, tmp_path):
    request, checkpoint = (*SMALL, "--disorder", "0.01,0.1", "--json"), tmp_path / "checkpoint"
    expected = cli(*request)
    assert cli(*request, "--workers", 2, "--checkpoint", checkpoint) == expected
    assert cli(*request, "--checkpoint", checkpoint) == expected
    status, _, err = cli(*request, "--checkpoint", checkpoint, "--dipolar", 1)
    assert status == 1
    assert "different sweep" in err


def infidelities(cli, *arguments):
    record = json.loads(cli(*arguments, "--disorder", "3e-3", "--dipolar", "1e-3", "--json")[1])
    return {name: scores["infidelity"][0][0] for name, scores in record["strategies"].items()}


def test_the_catalogs_robust_protocol_is_shown(cli):
    scores = infidelities(cli, "sweep", "--spin", 2, "--order", 2)
    assert scores["robust"] < scores["none"] / 10


def test_tuning_adds_two_strategies(cli):
    scores = infidelities(cli, *SMALL, "--tuned", "--samples", 20)
    assert list(scores) == ["none", "per-cycle", "per-pulse", "per-cycle tuned", "per-pulse tuned"]
    assert scores["per-cycle tuned"] < scores["per-cycle"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "nothing to sweep"),
        ("--disorder 0:1:3", "no grid"),
        ("--disorder 1:2:999999999", "no grid"),
        ("--disorder a,b", "no grid"),
        ("--disorder nan", "finite"),
        ("--disorder -1", "positive"),
        ("--disorder 1 --flip-kind type-I", "needs --flip"),
        ("--flip 0.1 --flip-decoupling 0.1", "give one"),
        ("--decoupling-rates 1,2 --tuned", "neither"),
        ("--disorder 1 --out sweep.txt", ".nc or .csv"),
        ("--disorder 1 --out kept.nc", "--force"),
        ("--disorder 1 --out a.nc --checkpoint a.nc", "different files"),
        ("--disorder 1 --checkpoint kept.nc", "not a sweep's checkpoint"),
        ("--disorder 1 --checkpoint missing/file", "does not exist"),
        ("--disorder 1 --spin 100 --order 9", "too many"),
    ],
)
def test_bad_requests(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.nc").write_text("mine")
    status, out, err = cli(*SMALL, *arguments.split())
    assert (bool(status), out, err.count("\n")) == (True, "", 1)
    assert message in err
    assert (tmp_path / "kept.nc").read_text() == "mine"
