"""``qiskit-ac certify``: measure a state on a simulator, or judge counts from a device."""

from __future__ import annotations

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import qiskit_ac as ac
from qiskit_ac.cli import _common as common

if TYPE_CHECKING:
    from qiskit_ac import Certificate

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@common.source_options
@click.option(
    "--backend",
    metavar="NAME",
    help="aer, or one of qiskit-ibm-runtime's fake devices, such as fake_torino.  [default: aer]",
)
@click.option(
    "--encoding",
    type=click.Choice(["symmetric", "binary"]),
    default="symmetric",
    show_default=True,
    help="How the qubits hold the spin.",
)
@click.option("--shots", default=4000, show_default=True, help="Shots along each direction.")
@click.option("--confidence", default=0.95, show_default=True, help="Coverage of the intervals.")
@click.option(
    "--tolerance", default=0.1, show_default=True, help="Deviation and leakage that may pass."
)
@click.option("--circuits", type=_FILE, help="Run nothing; save the circuits as QPY.")
@click.option(
    "--counts",
    type=_FILE,
    help="Run nothing; judge this JSON list of counts, one object for each circuit.",
)
@common.seed_option
@common.force_option
@common.json_option
def command(**given: Any) -> None:
    """Measure whether a state is anticoherent.

    Give --spin and --order, or a FILE with a protocol or a schedule. No cloud service is
    contacted: for a real device, save the circuits, run them, and bring back the counts.

    \b
    Examples:
      qiskit-ac certify --spin 2 --order 2 --backend fake_torino
      qiskit-ac certify --spin 2 --order 2 --circuits circuits.qpy
      qiskit-ac certify --spin 2 --order 2 --counts counts.json
    """
    if given["counts"] and (given["circuits"] or given["backend"]):
        raise click.UsageError("--counts goes with neither --circuits nor --backend.")
    if given["circuits"] and given["as_json"]:
        raise click.UsageError("--circuits prints no result, so --json cannot apply.")
    if given["circuits"] and given["circuits"].suffix.lower() != ".qpy":
        raise click.UsageError("--circuits writes QPY: end the name with .qpy.")
    common.check_writable([given["circuits"]], given["force"])
    options = {name: given[name] for name in ("seed", "confidence", "tolerance")}
    if given["counts"]:
        spin, order = given["spin"], given["order"]
        if given["file"] or spin is None or order is None:
            source, order = common.read_source(given)
            spin, order = source.spin, order or common.order_of(source)
        counts = _read_counts(given["counts"])
        result = ac.certify_counts(counts, spin, order, encoding=given["encoding"], **options)
    else:
        backend = _backend(given["backend"] or "aer")
        source, order = common.read_source(given, partial(_check_size, given))
        order = common.order_of(source) if order is None else order
        circuit = ac.to_circuit(source, encoding=given["encoding"])
        if given["circuits"]:
            circuits = ac.certification_circuits(circuit, order, given["backend"] and backend)
            common.save_circuits(circuits, given["circuits"])
            click.echo(f"Wrote {len(circuits)} circuits to {given['circuits']}.")
            return
        result = ac.certify(circuit, order, backend, shots=given["shots"], **options)
    click.echo(common.to_json(_record(result)) if given["as_json"] else result)


def _check_size(given: dict[str, Any], spin: float) -> None:
    from qiskit_ac._limits import MAX_STATE_QUBITS, check_qubits

    if given["encoding"] == "symmetric" and not given["circuits"]:
        check_qubits(round(2 * spin), MAX_STATE_QUBITS, "a simulator")


def _backend(name: str) -> Any:
    if name.lower() == "aer":
        from qiskit_aer import AerSimulator

        return AerSimulator()
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise ImportError(
            f'--backend {name} is not "aer", and fake devices need: pip install qiskit-ibm-runtime'
        ) from None
    classes = (getattr(fake_provider, each) for each in dir(fake_provider))
    known = {each.backend_name: each for each in classes if getattr(each, "backend_name", None)}
    wanted = name.lower().replace("_", "").removesuffix("v2")
    for own, device in known.items():
        if own.replace("_", "") == wanted:
            return device()
    raise click.UsageError(f"there is no backend {name!r}. Use aer, {', '.join(sorted(known))}.")


def _read_counts(path: Path) -> Any:
    from qiskit_ac.files._text import readings

    try:
        return json.loads(readings(path)[0])
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} must be a JSON list of counts: {error}") from None


def _record(result: Certificate) -> dict[str, Any]:
    low, high = result.multipole_intervals
    multipoles = [
        {
            "L": rank,
            "M": m,
            **{part: getattr(result.multipoles[rank, m], part) for part in ("real", "imag")},
            "real_interval": [low[rank, m].real, high[rank, m].real],
            "imag_interval": [low[rank, m].imag, high[rank, m].imag],
        }
        for rank in range(1, result.order + 1)
        for m in range(-rank, rank + 1)
    ]
    plain = {key: value for key, value in asdict(result).items() if "multipole" not in key}
    verdict = {name: getattr(result, name) for name in ("passed", "reason", "anticoherence")}
    return verdict | plain | {"multipoles": multipoles}
