"""Search for the entries of the fewest-cycles and least-twisting catalogs.

    python scripts/build_catalog.py least-twisting --effort 8
    python scripts/build_catalog.py fewest-cycles --spin 24 --seed 1

An entry is replaced only by a better one, so runs with other seeds or more effort add up.
"""

import json
from pathlib import Path

import click

import qiskit_ac as ac

DATA = Path(__file__).parents[1] / "qiskit_ac" / "solvers" / "data"
PROVEN = [(n / 2, t) for n in range(2, 21) for t in range(1, ac.highest_order(n / 2) + 1)]
TARGETS = {
    "fewest-cycles": [*PROVEN, (12, 6), (12, 7), (24, 9), (40, 11), (60, 13)],
    # The rows of the paper's table; its last stands for orders 6 and 7.
    "least-twisting": [(2, 2), (3, 3), (6, 4), (6, 5), (12, 6), (12, 7)],
}


def rank(kind, protocol):
    cycles = protocol.cycles if kind == "fewest-cycles" else 0
    return cycles, round(protocol.total_twisting, 6), protocol.cycles


def read(path):
    entries = json.loads(path.read_text())["entries"] if path.exists() else []
    return {
        (e["spin"], e["order"]): ac.Protocol(e["spin"], e["thetas"], e["etas"]) for e in entries
    }


def write(path, protocols):
    lines = [
        json.dumps({"spin": p.spin, "order": order, "thetas": p.thetas, "etas": p.etas})
        for (_, order), p in sorted(protocols.items())
    ]
    path.write_text('{"entries": [\n' + ",\n".join(lines) + "\n]}\n")


@click.command(help=__doc__.splitlines()[0])
@click.argument("kind", type=click.Choice(list(TARGETS)))
@click.option("--spin", "spins", type=float, multiple=True, help="Only these spins.")
@click.option("--effort", default=1.0)
@click.option("--seed", default=0)
def main(kind, spins, effort, seed):
    path = DATA / f"{kind}.json"
    protocols = read(path)
    for spin, order in TARGETS[kind]:
        if spins and spin not in spins:
            continue
        minimize = "cycles" if kind == "fewest-cycles" else "twisting"
        found = ac.design(spin, order, minimize=minimize, effort=effort, seed=seed, time_limit=None)
        # A state of one order is also of every lower order.
        for key in TARGETS[kind]:
            if key[0] == spin and key[1] <= order:
                protocols[key] = min(protocols.get(key, found), found, key=lambda p: rank(kind, p))
        write(path, protocols)
        best = protocols[spin, order]
        print(
            f"j = {spin:g}, t = {order}: {best.cycles} cycles, twisting {best.total_twisting:.4f}"
        )


if __name__ == "__main__":
    main()
