import os
from pathlib import Path

import pytest

# The matrices are small and the tests run side by side, so extra threads only get in the way.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ.setdefault(name, "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def published_dir():
    """The authors' parameter files, which are theirs and so are not in this repository."""
    beside = Path(__file__).parents[2] / "shared" / "published"
    folder = Path(os.environ.get("QISKIT_AC_PUBLISHED", beside))
    if not folder.is_dir():
        pytest.skip("set QISKIT_AC_PUBLISHED to the data folder of Adanhuil/ACStatesGeneration")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command in this process; returns its status, standard output and standard error."""
    from qiskit_ac.cli import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
