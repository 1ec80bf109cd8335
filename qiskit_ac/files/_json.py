"""Protocols and schedules as versioned JSON. Every released version must stay readable."""

import json
import reprlib
from dataclasses import asdict
from typing import Any

from qiskit_ac._checks import as_choice, as_instance
from qiskit_ac.pulses._groups import DecouplingSequence
from qiskit_ac.pulses._protocol import Protocol
from qiskit_ac.pulses._pulse import KINDS, Pulse
from qiskit_ac.pulses._schedule import Schedule
from qiskit_ac.pulses._steps import (
    CorrectedGate,
    DecouplingCycle,
    IdentityPulse,
    Step,
    StretchedPulse,
)

_FORMAT, _VERSION = "qiskit-ac", 1
_PULSE_FIELDS = ("angle", "duration", "axis", "role")
_STEPS: dict[str, tuple[type, tuple[str, ...]]] = {
    "identity": (IdentityPulse, ("block",)),
    "stretched": (StretchedPulse, ("block",)),
    "corrected-gate": (CorrectedGate, ("block", "sequence", "rate", "envelope")),
    "decoupling-cycle": (DecouplingCycle, ("sequence", "wait", "rate", "envelope")),
}


def to_json(source: Protocol | Schedule) -> str:
    """Return the text of a file: one field a line, and one step a line."""
    kind = "protocol" if isinstance(source, Protocol) else "schedule"
    fields = {"format": _FORMAT, "version": _VERSION, "type": kind, "spin": source.spin}
    if isinstance(source, Protocol):
        fields |= {"thetas": source.thetas, "etas": source.etas, "phases": source.phases}
    lines = [f'  "{name}": {json.dumps(value)}' for name, value in fields.items()]
    if isinstance(source, Schedule):
        steps = ",".join(f"\n    {json.dumps(_step_record(step))}" for step in source.steps)
        lines.append(f'  "steps": [{steps}\n  ]')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def from_json(text: str) -> Protocol | Schedule:
    """Read the text of a file, or raise a ValueError or TypeError that names the cause."""
    try:
        record = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: the JSON is damaged ({error.msg}).") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be a protocol or a schedule.") from None
    if not isinstance(record, dict) or record.pop("format", None) != _FORMAT:
        raise ValueError(
            f'it lacks "format": "{_FORMAT}", so it is no saved protocol or schedule. '
            "Write one with ac.save or qiskit-ac design -o."
        )
    version = record.pop("version", None)
    if type(version) is not int or version < 1:
        raise ValueError(f"the format version must be a whole number from 1, not {version!r:.30}.")
    if version > _VERSION:
        raise ValueError(
            f"it has format version {version}, which is newer than this release reads "
            f"({_VERSION}). Upgrade qiskit-ac."
        )
    if as_choice(record.pop("type", None), '"type"', ("protocol", "schedule")) == "protocol":
        return Protocol(**_fields(record, ("spin", "thetas", "etas", "phases")))
    steps = []
    for number, step in enumerate(_list(_fields(record, ("spin", "steps")), "steps"), start=1):
        try:
            steps.append(_read_step(step))
        except (ValueError, TypeError) as error:
            raise ValueError(f"step {number}: {error}") from None
    return Schedule(record["spin"], steps)


def _step_record(step: Step) -> dict[str, Any]:
    if isinstance(step, Pulse):
        return {"type": step.kind, **{name: getattr(step, name) for name in _PULSE_FIELDS}}
    kind = next(kind for kind, (cls, _) in _STEPS.items() if isinstance(step, cls))
    record = {name: getattr(step, name) for name in _STEPS[kind][1]}
    if "block" in record:
        record["block"] = list(map(_step_record, record["block"]))
    if "sequence" in record:
        record["sequence"] = asdict(record["sequence"])
    return {"type": kind, **record}


def _read_step(record: Any, kinds: tuple[str, ...] = (*KINDS, *_STEPS)) -> Step:
    kind = as_choice(as_instance(record, "a step", dict).pop("type", None), '"type"', kinds)
    if kind in KINDS:
        return Pulse(kind, **_fields(record, _PULSE_FIELDS))
    cls, names = _STEPS[kind]
    if "block" in _fields(record, names):
        record["block"] = [_read_step(pulse, KINDS) for pulse in _list(record, "block")]
    if "sequence" in record:
        sequence = as_instance(record["sequence"], '"sequence"', dict)
        record["sequence"] = DecouplingSequence(**_fields(sequence, ("a", "b", "word", "name")))
    return cls(**record)


def _fields(record: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Return a record that has just these fields: none is guessed, and none dropped."""
    for name in names:
        if name not in record or (record[name] is None and name != "envelope"):
            raise ValueError(f'the field "{name}" is missing.')
    for name in record:
        if name not in names:
            raise ValueError(f"the field {reprlib.repr(name)} is not part of the format.")
    return record


def _list(record: dict[str, Any], name: str) -> list[Any]:
    return as_instance(record[name], f'"{name}"', list)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name, value in pairs:
        if name in record:
            raise ValueError(f"the field {reprlib.repr(name)} is given twice.")
        record[name] = value
    return record
