"""The table of pulses for hardware that plays them: donor spins, atoms, NV centres."""

import csv
import io
import json
import math
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from qiskit_ac._checks import as_choice, spin_label
from qiskit_ac._tables import format_table
from qiskit_ac.files._atomic import PathLike, write_atomic
from qiskit_ac.pulses._protocol import Protocol, as_schedule
from qiskit_ac.pulses._pulse import UNIT_RATES, Pulse, Rates
from qiskit_ac.pulses._schedule import Schedule

_CONVENTIONS = {
    "hamiltonian": (
        "H = rabi_rate * (cos(phase) Jx + sin(phase) Jy) + detuning * Jz + twist_rate * Jz^2"
    ),
    "evolution": (
        "each row applies exp(-i H duration) in the rotating frame, with hbar = 1; "
        "rows follow each other without gaps"
    ),
    "operators": "[Jx, Jy] = i Jz, and Jz has the eigenvalues m = j, j - 1, ..., -j",
    "start_state": (
        "the coherent state along +y, exp(+i (pi/2) Jx) |m = j>; the table does not prepare it"
    ),
    "rates": "angular, so divide by 2 pi for a frequency; rabi_rate is never negative",
}


class PulseRow(NamedTuple):
    """The controls during one constant pulse."""

    start: float
    duration: float
    rabi_rate: float
    phase: float
    detuning: float
    twist_rate: float
    role: str


@dataclass(frozen=True, repr=False)
class PulseTable:
    """Piecewise-constant controls, with all that is needed to play them.

    During a row the Hamiltonian is
    ``rabi_rate * (cos(phase) Jx + sin(phase) Jy) + detuning * Jz + twist_rate * Jz^2``.

    Attributes:
        spin: The spin j.
        rows: Named tuples of start, duration, rabi_rate, phase, detuning, twist_rate and role.
        time_unit: The unit of times; rates are in radians per this unit.
    """

    spin: float
    rows: tuple[PulseRow, ...]
    time_unit: str

    @property
    def needs_negative_twisting(self) -> bool:
        """Whether any row has a negative twisting rate, which much hardware cannot play."""
        return any(row.twist_rate < 0 for row in self.rows)

    def to_json(self) -> str:
        """Return the table as JSON: the units and conventions, then the list "pulses"."""
        pulses = [row._asdict() for row in self.rows]
        return json.dumps({**self._header(), "pulses": pulses}, indent=2, allow_nan=False) + "\n"

    def to_csv(self) -> str:
        """Return the table as CSV, under comment lines (#) with the units and conventions."""
        text = io.StringIO()
        for key, value in self._header().items():
            if isinstance(value, dict):
                value = "; ".join(f"{column} in {unit}" for column, unit in value.items())
            text.write(f"# {key}: {value if isinstance(value, str) else json.dumps(value)}\n")
        csv.writer(text, lineterminator="\n").writerows([PulseRow._fields, *self.rows])
        return text.getvalue()

    def save(self, path: PathLike) -> None:
        """Write the table to a file whose name ends in .csv or .json, replacing any there."""
        suffix = as_choice(Path(path).suffix.lower(), "the file's suffix", (".csv", ".json"))
        write_atomic(path, self.to_csv() if suffix == ".csv" else self.to_json())

    def _header(self) -> dict[str, object]:
        time, rate = self.time_unit, f"rad/{self.time_unit}"
        units = (time, time, rate, "rad", rate, rate)
        return {
            "format": "qiskit-ac pulse table",
            "version": 1,
            "spin": self.spin,
            "units": dict(zip(PulseRow._fields[:-1], units, strict=True)),
            **_CONVENTIONS,
            "needs_negative_twisting": self.needs_negative_twisting,
        }

    def __repr__(self) -> str:
        flag = ", needs negative twisting" if self.needs_negative_twisting else ""
        return (
            f"<PulseTable for spin {spin_label(self.spin)}: {len(self.rows)} pulses, "
            f"in {self.time_unit} and rad/{self.time_unit}{flag}>"
        )

    def __str__(self) -> str:
        cells = ([*(f"{value:.6g}" for value in row[:-1]), row.role] for row in self.rows)
        return f"{repr(self)[1:-1]}\n{format_table(PulseRow._fields, cells)}"


def pulse_table(
    protocol_or_schedule: Protocol | Schedule, *, rates: Rates | None = None, time_unit: str = "s"
) -> PulseTable:
    """Return the controls that play a protocol or a schedule.

    Args:
        protocol_or_schedule: What to play.
        rates: The angular rates of a protocol's pulses; by default 1.
        time_unit: "s", "ms", "us" or "ns": the rates were given in radians per this unit. It
            labels the numbers and does not convert them.

    Example:
        >>> import qiskit_ac as ac
        >>> protocol = ac.Protocol(2, [0, -0.5], [1.0, 0.3])
        >>> print(ac.pulse_table(protocol, rates=ac.Rates(rotation=10, twist=2), time_unit="ms"))
        PulseTable for spin 2: 3 pulses, in ms and rad/ms
        start  duration  rabi_rate    phase  detuning  twist_rate   role
        0           0.5          0        0         0           2  pulse
        0.5        0.05         10  -1.5708         0           0  pulse
        0.55       0.15          0        0         0           2  pulse
    """
    if rates is not None and isinstance(protocol_or_schedule, Schedule):
        raise ValueError("rates cannot retime a schedule. Give them to ac.protect.")
    schedule = as_schedule(protocol_or_schedule, UNIT_RATES if rates is None else rates)
    as_choice(time_unit, "time_unit", ("s", "ms", "us", "ns"))
    starts = accumulate((pulse.duration for pulse in schedule.pulses), initial=0.0)
    return PulseTable(schedule.spin, tuple(map(_row, starts, schedule.pulses)), time_unit)


def _row(start: float, pulse: Pulse) -> PulseRow:
    rate = pulse.angle / pulse.duration
    if pulse.kind != "rotation":
        return PulseRow(start, pulse.duration, 0.0, 0.0, 0.0, rate, pulse.role)
    x, y, z = (rate * component + 0.0 for component in pulse.axis)  # adding zero clears -0.0
    return PulseRow(start, pulse.duration, math.hypot(x, y), math.atan2(y, x), z, 0.0, pulse.role)
