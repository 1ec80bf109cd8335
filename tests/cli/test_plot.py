import pytest
from matplotlib.image import imread

import qiskit_ac as ac


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ac.save(protocol := ac.tetrahedron_protocol(), "p.json")
    ac.sweep(protocol, disorder=[1e-3, 0.1], dipolar=[0, 0.1], samples=1).to_netcdf("s.nc")


@pytest.mark.parametrize(
    "arguments",
    [
        *(
            f"{kind} p.json"
            for kind in ("stars", "husimi", "wigner", "multipoles", "multipole-steps")
        ),
        "timeline --spin 2 --order 2 --strategy per-cycle",
        "cayley-graph --sequence teddy",
        "sweep-curves s.nc --at dipolar=0.09",
        "strategy-map s.nc --metric distance",
    ],
)
def test_each_kind_is_drawn_once(cli, arguments):
    assert cli("plot", *arguments.split())[0] == 0
    assert imread(arguments.split()[0] + ".png").std() > 0.02
    assert "--force" in cli("plot", *arguments.split())[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stars p.json -o a.txt", ".png, .pdf or .svg"),
        ("stars p.json --metric distance", "does not apply"),
        ("sweep-curves p.json", "holds no sweep"),
        ("sweep-curves s.nc", "--at dipolar="),
        ("sweep-curves s.nc --at flip=0", "NAME=NUMBER"),
    ],
)
def test_bad_input(cli, arguments, message):
    status, _, err = cli("plot", *arguments.split())
    assert status and message in err
