"""``qiskit-ac run``: design a protocol, and measure on Aer whether protecting it pays."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import qiskit_ac as ac
from qiskit_ac.cli import _common as common
from qiskit_ac.cli._candidates import candidates, tuned_option
from qiskit_ac.cli._noise import noise_options, read_noise

if TYPE_CHECKING:
    from qiskit_ac import Comparison, Protocol, Schedule

_FILES = (
    "protocol.json",
    "schedule.json",
    "circuit.qpy",
    "pulses.csv",
    "results.json",
    "summary.png",
)
_EXACT = 1e-6  # published angles reach about 1e-7


@click.command()
@common.source_options
@click.option("--disorder", default=0.0, help="Strength (operator norm) of the detunings.")
@click.option("--dipolar", default=0.0, help="Strength (operator norm) of the couplings.")
@noise_options
@common.rate_options
@tuned_option
@click.option(
    "--samples", type=click.IntRange(min=1), default=10, show_default=True, help="Noise draws."
)
@common.seed_option
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the protocol, the results, a figure, and the recommended schedule with "
    "its circuit and pulse table.",
)
@common.force_option
@common.json_option
def command(**given: Any) -> None:
    """Design a state, and measure on Aer which protection pays.

    Give --spin and --order, or a protocol FILE. Without --unit, noise strengths are relative
    to the rates, which are 1.

    \b
    Examples:
      qiskit-ac run --spin 3 --order 3 --disorder 3e-3 --dipolar 1e-3
      qiskit-ac run --spin 7/2 --order 2 --model qudit --unit Hz \\
        --rotation-rate 5000 --twist-rate 57 --disorder 1 --t2 0.1
    """
    noise, rates = read_noise(given, given["disorder"], given["dipolar"]), common.read_rates(given)
    folder = given["out"]
    if folder is not None and folder.exists():
        common.check_writable([folder / name for name in _FILES], given["force"])
    if given["spin"] is not None:
        _check_size(given["spin"], noise)
    protocol, order = common.read_protocol(given)
    order = _order_of(protocol) if order is None else order
    schedules, robust = candidates(protocol, order, noise, rates, tuned=given["tuned"])
    result = ac.compare(
        schedules,
        noise,
        order,
        samples=given["samples"],
        seed=given["seed"],
        progress=common.is_interactive(),
    )
    deviation = ac.deviation(protocol.state(), order)
    record = {
        "protocol": common.protocol_record(protocol),
        "order": order,
        "deviation": deviation,
        "robust_protocol": robust and common.protocol_record(robust),
        "noise": {"model": given["model"], **asdict(noise)},
        "rates": asdict(rates),
        **{name: given[name] for name in ("unit", "tuned", "samples", "seed")},
        "strategies": {
            name: {"infidelity": outcome.infidelity, "spread": outcome.spread, **asdict(outcome)}
            for name, outcome in result.outcomes.items()
        },
        "recommended": result.recommended,
        "reason": result.reason,
    }
    if given["as_json"]:
        click.echo(common.to_json(record))
    else:
        click.echo(f"{protocol}\nWithout noise, 1 - A_{order} = {deviation:.1e}.\n")
        seconds = ", durations in seconds" if given["unit"] else ""
        click.echo(f"On Aer, means over {given['samples']} noise draws{seconds}:\n{result}")
        if robust:
            click.echo(
                f'"robust" is another protocol, from the catalog: {robust.cycles} cycles that '
                "make a state of the same order."
            )
    if folder is not None:
        chosen = robust if robust and result.recommended == "robust" else protocol
        _write(folder, chosen, schedules[result.recommended], result, record)


def _check_size(spin: str, noise: ac.Noise | ac.QuditNoise) -> None:
    """Refuse a spin that cannot be simulated before, not after, the search for its protocol."""
    from qiskit_ac._checks import as_spin
    from qiskit_ac.noise._evolve import check_size

    check_size(round(2 * as_spin(spin)), noise)


def _order_of(protocol: Protocol) -> int:
    """Return the highest order that the protocol reaches, or 1."""
    state, order = protocol.state(), 1
    while order < protocol.num_qubits and ac.deviation(state, order + 1) < _EXACT:
        order += 1
    return order


def _write(
    folder: Path, protocol: Protocol, schedule: Schedule, result: Comparison, record: dict[str, Any]
) -> None:
    raise NotImplementedError
