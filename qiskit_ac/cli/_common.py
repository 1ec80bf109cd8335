"""Options and printing that the commands share."""

from __future__ import annotations

import io
import json
import math
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import qiskit_ac as ac
from qiskit_ac.files._atomic import write_atomic

if TYPE_CHECKING:
    from qiskit_ac import Protocol, Rates, Schedule

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

UNITS = {"rad/s": 1.0, "Hz": math.tau, "kHz": math.tau * 1e3, "MHz": math.tau * 1e6}
"""What multiplies a rate given in each unit to make it angular."""

EXACT = 1e-4  # the authors' published angles reach 1e-7, and their analytical table 5e-5


def options(*decorators: Decorator) -> Decorator:
    """Bundle click options into one decorator, keeping their order."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
force_option = click.option("--force", is_flag=True, help="Overwrite files that exist.")
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Random seed."
)
strategy_option = click.option(
    "--strategy",
    type=click.Choice(["none", "per-cycle", "per-pulse"]),
    help="Protect the protocol with corrected gates.  [default: none]",
)
source_options = options(
    click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path)),
    click.option("--spin", metavar="J", help="Design for this spin, such as 3 or 7/2."),
    click.option("--order", type=int, help="Order of anticoherence."),
    click.option(
        "--row", type=click.IntRange(min=1), help="Which row of a file of published protocols."
    ),
)
rate_options = options(
    click.option("--rotation-rate", type=float, help="Rabi rate of rotations.  [default: 1]"),
    click.option("--twist-rate", type=float, help="Twisting rate.  [default: 1]"),
    click.option(
        "--decoupling-rate", type=float, help="Rabi rate of decoupling.  [default: as rotations]"
    ),
    click.option(
        "--unit",
        type=click.Choice(list(UNITS)),
        help="Unit of all rates and noise strengths; times are then seconds.  [default: none]",
    ),
)


def angular(unit: str | None) -> float:
    """Return what multiplies a rate or a noise strength given in `--unit`."""
    return UNITS[unit] if unit else 1.0


def read_rates(given: dict[str, Any]) -> Rates:
    """Return the angular rates from the values of `rate_options`."""
    rotation, twist, decoupling = (given[f"{n}_rate"] for n in ("rotation", "twist", "decoupling"))
    if given["unit"] and None in (rotation, twist):
        raise click.UsageError("--unit needs --rotation-rate and --twist-rate, in that unit.")
    scale = angular(given["unit"])
    return ac.Rates(
        1.0 if rotation is None else scale * rotation,
        1.0 if twist is None else scale * twist,
        None if decoupling is None else scale * decoupling,
    )


def read_source(
    given: dict[str, Any], check_spin: Callable[[float], object] = float
) -> tuple[Protocol | Schedule, int | None]:
    """Return what `source_options` name, from a file or newly designed, and its order if known.

    `check_spin` may refuse the spin, before a search is spent on it.
    """
    file, spin, order, row = (given[name] for name in ("file", "spin", "order", "row"))
    if file is None:
        if spin is None or order is None or row is not None:
            raise click.UsageError("give a protocol file, or both --spin and --order.")
        from qiskit_ac._checks import as_spin

        check_spin(as_spin(spin))
        return ac.design(spin, order, seed=given.get("seed", 0), progress=is_interactive()), order
    if spin is not None:
        raise click.UsageError("give a protocol file or --spin, not both.")
    from qiskit_ac.files._store import load_with_order

    source, stated = load_with_order(file, row)
    check_spin(source.spin)
    return source, stated if order is None else order


def order_of(source: Protocol | Schedule) -> int:
    """Return the highest order that a source's state reaches, or 1."""
    state, order = source.state(), 1
    while order < source.num_qubits and ac.deviation(state, order + 1) < EXACT:
        order += 1
    return order


def timed(source: Protocol | Schedule, given: dict[str, Any]) -> Schedule:
    """Return the schedule that `strategy_option` and `rate_options` make of a source."""
    if isinstance(source, ac.Protocol):
        return ac.protect(source, given["strategy"] or "none", rates=read_rates(given))
    for name in ("strategy", "rotation_rate", "twist_rate", "decoupling_rate"):
        if given[name] is not None:
            flag = "--" + name.replace("_", "-")
            raise click.UsageError(f"the file holds a timed schedule, so {flag} cannot apply.")
    return source


def check_writable(paths: Iterable[Path | None], force: bool) -> None:
    """Refuse, before any work is done, to overwrite a file or to write into a missing folder."""
    for path in filter(None, paths):
        if path.is_dir():
            raise click.UsageError(f"{path} is a folder; name a file.")
        if path.exists() and not force:
            raise click.UsageError(f"{path} exists. Choose another name, or pass --force.")
        if not path.parent.is_dir():
            raise click.UsageError(f"the folder {path.parent} does not exist.")


def save_circuits(circuits: Any, path: Path) -> None:
    """Write a circuit or a list of them as QPY."""
    from qiskit import qpy

    qpy.dump(circuits, buffer := io.BytesIO())
    write_atomic(path, buffer.getvalue())


def save_figure(draw: Callable[[], Any], path: Path) -> None:
    """Write the figure of what `draw` returns, with no window."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = draw().figure
    figure.savefig(buffer := io.BytesIO(), format=path.suffix[1:].lower(), dpi=150)
    pyplot.close(figure)
    write_atomic(path, buffer.getvalue())


def is_interactive() -> bool:
    """Tell whether someone is watching standard error, where progress bars go."""
    return sys.stderr.isatty()


def protocol_record(protocol: Protocol) -> dict[str, Any]:
    """Return a protocol as it appears in ``--json`` output."""
    return {name: getattr(protocol, name) for name in ("spin", "thetas", "etas", "phases")}


def to_json(record: object) -> str:
    """Return strict JSON. Values that are not known must be None, never NaN."""
    return json.dumps(record, indent=2, allow_nan=False)
