"""Search for the catalog's robust protocols, and keep each one that beats the stored entry.

    python scripts/build_robust_catalog.py --effort 4 --seed 1 2:2 7/2:2

Candidates are judged by exact simulation, on draws that neither the search, the tests nor the
benchmark use.
"""

import json
from pathlib import Path

import click
import numpy as np

import qiskit_ac as ac
from qiskit_ac._checks import as_spin

CATALOG = Path(__file__).parents[1] / "qiskit_ac" / "solvers" / "data" / "robust.json"
ENTRIES = ("2:2", "3:3", "7/2:2", "4:3", "6:5")
JUDGING_SEED = 314159


def score(protocol):
    """Return the geometric mean of the mean infidelities, in the two regimes."""
    n, target = protocol.num_qubits, ac.evolve(protocol)
    means = []
    # Under weaker noise every candidate is so good that other errors would hide the difference.
    for noise in (ac.Noise(0.1, 0.01), ac.Noise(0.01, 0.1)):
        samples = [noise.sample(n, JUDGING_SEED, draw=k) for k in range(1000 // n**2)]
        means.append(np.mean([ac.infidelity(ac.evolve(protocol, s), target) for s in samples]))
    return np.exp(np.log(means).mean())


def load():
    entries = json.loads(CATALOG.read_text())["entries"] if CATALOG.exists() else []
    return {(entry["spin"], entry["order"]): entry for entry in entries}


@click.command(help=__doc__)
@click.argument("targets", nargs=-1)
@click.option("--effort", default=2.0, help="Multiplies the number of starts.")
@click.option("--seed", default=0)
def main(targets, effort, seed):
    for target in targets or ENTRIES:
        spin, order = as_spin(target.split(":")[0]), int(target.split(":")[1])
        found = ac.design(
            spin,
            order,
            robust_to=("disorder", "dipolar"),
            effort=effort,
            seed=seed,
            time_limit=None,
        )
        entries, new, old = load(), score(found), np.inf
        if stored := entries.get((spin, order)):
            old = score(ac.Protocol(spin, stored["thetas"], stored["etas"], stored["phases"]))
        duration = found.total_rotation + found.total_twisting
        print(
            f"{target}: {found.cycles} cycles, duration {duration:.1f}, {new:.2e} (was {old:.2e})"
        )
        if new < old:
            angles = {name: getattr(found, name) for name in ("thetas", "etas", "phases")}
            entries[spin, order] = {"spin": spin, "order": order, **angles}
            lines = ",\n".join(json.dumps(entries[key]) for key in sorted(entries))
            CATALOG.write_text(f'{{"entries": [\n{lines}\n]}}\n')


if __name__ == "__main__":
    main()
