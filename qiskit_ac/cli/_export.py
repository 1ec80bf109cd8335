"""``qiskit-ac export``: write a circuit, a pulse table or a protocol."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import click

import qiskit_ac as ac
from qiskit_ac.cli import _common as common
from qiskit_ac.files._atomic import write_atomic

_CIRCUIT_FORMATS = ("qasm2", "qasm3", "qpy")
_TABLE_FORMATS = ("pulse-table", "protocol")
_FORMAT_OF_SUFFIX = {None: "qasm3", ".qasm": "qasm3", ".qpy": "qpy"}
_TIMING = ("strategy", "rotation_rate", "twist_rate", "decoupling_rate", "unit")


@click.command("export")
@common.source_options
@click.option(
    "--format",
    type=click.Choice([*_CIRCUIT_FORMATS, *_TABLE_FORMATS]),
    help="What to write.  [default: qpy for a .qpy file; qasm3 for .qasm or no file]",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The file; .csv or .json for a pulse table or protocol.  [default: standard output]",
)
@common.strategy_option
@common.rate_options
@click.option(
    "--encoding",
    type=click.Choice(["symmetric", "binary"]),
    help="How a circuit's qubits hold the spin.  [default: symmetric]",
)
@click.option("--measure", is_flag=True, help="End a circuit by measuring every qubit.")
@common.seed_option
@common.force_option
@click.option("--json", "as_json", is_flag=True, help="Print a pulse table as JSON, not CSV.")
def command(**given: Any) -> None:
    """Write a circuit, a pulse table or a protocol.

    FILE holds a protocol or a schedule; without one, --spin and --order design a protocol.
    A pulse table is in seconds and rad/s. The format "protocol" saves the timed schedule if
    --strategy or a rate is given.

    \b
    Examples:
      qiskit-ac export --spin 2 --order 2 --measure -o tetrahedron.qasm
      qiskit-ac export --spin 7/2 --order 2 --format pulse-table -o pulses.csv \\
          --strategy per-pulse --rotation-rate 5 --twist-rate 1 --unit kHz
    """
    output, kind = given["output"], _checked_format(given)
    common.check_writable([output], given["force"])
    source, _ = common.read_source(given)
    if given["unit"] and not isinstance(source, ac.Protocol):
        raise click.UsageError("the file holds a timed schedule, so --unit cannot apply.")
    schedule = common.timed(source, given)
    if kind == "protocol":
        ac.save(source if all(given[name] is None for name in _TIMING) else schedule, output)
    elif kind == "pulse-table":
        _write_table(schedule, output, given["as_json"])
    else:
        _write_circuit(schedule, kind, given)


def _checked_format(given: dict[str, Any]) -> str:
    """Return the format, refusing before any work the options that do not go with it."""
    output = given["output"]
    suffix = output.suffix.lower() if output else None
    kind = given["format"] or _FORMAT_OF_SUFFIX.get(suffix)
    if kind is None:
        choices = _TABLE_FORMATS if suffix in (".csv", ".json") else _CIRCUIT_FORMATS
        raise click.UsageError(f"say what {output} should hold: --format {' or '.join(choices)}.")
    if output is None and kind in ("qpy", "protocol"):
        raise click.UsageError(f"--format {kind} writes a file: name it with -o.")
    if kind in _TABLE_FORMATS and suffix not in (None, ".csv", ".json"):
        raise click.UsageError(f"cannot save as {output.name}: end the name with .csv or .json.")
    if kind in _TABLE_FORMATS and (given["encoding"] or given["measure"]):
        raise click.UsageError(f"--encoding and --measure are for circuits, not --format {kind}.")
    if given["as_json"] and (kind != "pulse-table" or output):
        raise click.UsageError("--json prints a pulse table: use --format pulse-table and no -o.")
    return str(kind)


def _write_table(schedule: ac.Schedule, output: Path | None, as_json: bool) -> None:
    table = ac.pulse_table(schedule)
    if output:
        table.save(output)
    else:
        click.echo(table.to_json() if as_json else table.to_csv(), nl=False)
    if table.needs_negative_twisting:
        warnings.warn(
            "this schedule needs negative twisting. If your hardware has one sign only, use "
            "qiskit-ac design --one-sign, and no corrected gates.",
            stacklevel=1,
        )


def _write_circuit(schedule: ac.Schedule, kind: str, given: dict[str, Any]) -> None:
    circuit = ac.to_circuit(schedule, encoding=given["encoding"] or "symmetric")
    if given["measure"]:
        circuit.measure_all()
    if kind == "qpy":
        common.save_circuits(circuit, given["output"])
        return
    text = ac.to_qasm(circuit, version=2 if kind == "qasm2" else 3)
    if given["output"]:
        write_atomic(given["output"], text + "\n")
    else:
        click.echo(text)
