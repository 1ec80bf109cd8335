"""A protocol as a table of spin, theta, eta and phase, one cycle a row."""

import csv
import io
import re
import reprlib
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from qiskit_ac._checks import as_spin, spin_label
from qiskit_ac._limits import MAX_CYCLES
from qiskit_ac.files._numbers import read_number
from qiskit_ac.pulses._protocol import Protocol

_NAMES = {
    "spin": ("spin", "j", "spin j"),
    "theta": ("theta", "thetas", "θ"),
    "eta": ("eta", "etas", "η"),
    "phase": ("phase", "phases", "phi", "φ"),
    "cycle": ("cycle", "step", "index", "#"),
}
_COLUMNS = {alias: name for name, aliases in _NAMES.items() for alias in aliases}
_REQUIRED = ("spin", "theta", "eta")
_ANGLES = ("theta", "eta", "phase")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "label", "name")
_UNIT = re.compile(r"[ _/]*[(\[]?(?:(?<![a-z])(?:rad|radians?|(deg|degrees?))|(°))[)\]]?$")
_DELIMITERS = "\t;,| "
_TAILS = {",": r"\W?\d+,\d+(e.?\d+)?", " ": r"\S+ (pi|π|/)[\d/ ]*"}  # a number cut in two
_LONGEST_PREAMBLE = 1000  # lines
_LONGEST_HEADER = 20_000  # characters
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\deE])")
_DATE = re.compile(r"\w[-./]\d+[-./]\d|\d[-. ]+[A-Z][a-z]{2}|[A-Z][a-z]{2}[-. ]+\d|^\d{5}$")

Row = tuple[int, list[str]]  # the line's number, and its cells


class Table(NamedTuple):
    """What a table holds, and the headers of the columns that were not read."""

    protocol: Protocol
    ignored: tuple[str, ...]


def to_csv(protocol: Protocol) -> str:
    """Return the table of a protocol, exact to the last bit."""
    cycles = zip(protocol.thetas, protocol.etas, protocol.phases, strict=True)
    # As a decimal, since a spreadsheet would turn 7/2 into a date.
    rows = (f"{protocol.spin:g},{theta!r},{eta!r},{phase!r}\n" for theta, eta, phase in cycles)
    return "spin,theta,eta,phase\n" + "".join(rows)


def from_csv(text: str) -> Table:
    """Read a table, or raise a ValueError that names the line and the cause."""
    line, delimiter, header = _find_header(text)
    places, ignored = _place_columns(line, header)
    rows = list(islice(_rows(text, delimiter, after=line), MAX_CYCLES + 1))
    if not 1 <= len(rows) <= MAX_CYCLES:
        found = "more" if rows else "none"
        raise ValueError(
            f"line {line}: 1 to {MAX_CYCLES} rows must follow the header, not {found}."
        )
    _check_units(text, line, [header[i] for name, i in places.items() if name in _ANGLES])
    for row in rows:
        _check_width(row, header, delimiter)
    columns = {name: _read_column(name, header[i], i, rows) for name, i in places.items()}
    _check_decimal_marks(rows, list(places.values()))
    _check_rows_agree(rows, columns["spin"], columns.get("cycle"))
    protocol = Protocol(columns["spin"][0], columns["theta"], columns["eta"], columns.get("phase"))
    return Table(protocol, ignored)


def _heading(cell: str) -> tuple[str, bool]:
    """Return a header's name without its unit, and whether that is degrees."""
    name = " ".join(cell[:100].casefold().split())
    unit = _UNIT.search(name)
    return (name[: unit.start()], bool(unit[1] or unit[2])) if unit else (name, False)


def _split(line: str, delimiter: str) -> list[str]:
    return [c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _find_header(text: str) -> tuple[int, str, list[str]]:
    """Return the line that names the columns, with its delimiter and cells."""
    candidates = []
    for number, line in enumerate(islice(io.StringIO(text), _LONGEST_PREAMBLE), start=1):
        # NumPy writes its header as a comment, and a space before a unit is no separator.
        bare = re.sub(r" +(?=[(\[])", "", re.sub(r"^# +(?=\w)", "", line[:_LONGEST_HEADER]))
        for delimiter in _DELIMITERS if len(line) < _LONGEST_HEADER else ():
            with suppress(csv.Error):
                cells = _split(bare, delimiter)
                names = {_COLUMNS.get(_heading(cell)[0]) for cell in cells}
                missing = [name for name in _REQUIRED if name not in names]
                # A title may name the columns too, but it does so in prose, and further up.
                prose = delimiter == " " or line.startswith("# ")
                rank = len(missing), prose, -number if prose else number
                candidates.append((rank, missing, (number, delimiter, cells)))
    if not candidates or len(min(candidates)[1]) == len(_REQUIRED):
        raise ValueError(
            "it is neither JSON nor a table: no line names the columns spin, theta and eta."
        )
    _, missing, header = min(candidates)
    if missing:
        raise ValueError(
            f"line {header[0]}: the header has no column {' or '.join(missing)}. "
            "It needs spin, theta and eta, and may have phase."
        )
    return header


def _place_columns(line: int, header: list[str]) -> tuple[dict[str, int], tuple[str, ...]]:
    places: dict[str, int] = {}
    ignored = []
    for index, cell in enumerate(header):
        heading = _heading(cell)[0]
        name = _COLUMNS.get(heading)
        if name in places:
            raise ValueError(f"line {line}: two columns give {name}. Remove one.")
        if name:
            places[name] = index
        elif heading and heading not in _REMARKS:
            # Dropping a mistyped phase would give another state, and no sign of it.
            start = re.split(r"[\W\d_]", heading)[0]
            if "phase" not in {_COLUMNS.get(_heading(c)[0]) for c in header} and (
                get_close_matches(start, _NAMES["phase"], cutoff=0.7)
            ):
                raise ValueError(
                    f"line {line}: the column {reprlib.repr(cell)} may be meant as the phase. "
                    'Name it "phase" and give it in radians, or remove it.'
                )
            ignored.append(cell)
    return places, tuple(ignored)


def _rows(text: str, delimiter: str, after: int) -> Iterator[Row]:
    """Yield the rows below the header, leaving out empty ones and comments."""
    lines = islice(io.StringIO(text), after, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = after + 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any("\n" in cell and delimiter in cell.partition("\n")[2] for cell in raw):
                raise csv.Error("a quote that is not closed swallows the next row")
            # "#REF!" is a spreadsheet's lost value, and "#1" a cycle's number.
            if any(cells) and not re.match(r"#(?![A-Z/]+\d?[!?]|N/A|\d|##)", cells[0]):
                yield number, cells
            number = after + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {number}: {error}.") from None


def _check_width(row: Row, header: list[str], delimiter: str) -> None:
    line, cells = row
    # Only the first column may lack a name: pandas writes its index there.
    if any(cell and not "".join(header[i : i + 1]) for i, cell in enumerate(cells) if i):
        hint = " If commas mark decimals, put semicolons between columns." * (delimiter == ",")
        raise ValueError(f"line {line}: there are more values than the header has names.{hint}")
    for name, before, cell in zip(header[1:], cells, cells[1:], strict=False):
        tail = _TAILS.get(delimiter, "(?!)")
        if _heading(name)[0] in _REMARKS and re.fullmatch(tail, f"{before}{delimiter}{cell}"):
            raise ValueError(
                f"line {line}: the {name} {cell!r} may be the end of the number before it. "
                "Put semicolons or tabs between the columns."
            )


def _check_units(text: str, line: int, headings: list[str]) -> None:
    """Refuse to take radians for granted in a file that speaks of degrees."""
    above = "".join(islice(io.StringIO(text), line - 1)).casefold()
    degrees = re.search(r"\bdeg(rees?)?\b", above) or any(_heading(cell)[1] for cell in headings)
    for cell in headings if degrees else ():
        if not _UNIT.search(cell.casefold()):
            raise ValueError(
                f"line {line}: the file speaks of degrees, but the column {cell!r} has no unit. "
                "Add (deg) or (rad) to its name."
            )


def _read_column(name: str, heading: str, index: int, rows: list[Row]) -> list[float]:
    values = []
    for line, cells in rows:
        cell = "".join(cells[index : index + 1])
        if not cell:
            raise ValueError(f"line {line}: {name} has no value. Give one in every row.")
        try:
            value = read_number(
                cell.removeprefix("#" * (name == "cycle")), in_degrees=_heading(heading)[1]
            )
            values.append(as_spin(value) if name == "spin" else value)
        except ValueError as error:
            dated = name == "spin" and bool(_DATE.search(cell))
            hint = " A spreadsheet may have made a date of 7/2: write 3.5." * dated
            raise ValueError(f"line {line}, {name}: {str(error).rstrip('.')}.{hint}") from None
    return values


def _check_decimal_marks(rows: list[Row], indices: list[int]) -> None:
    """Refuse 1.234 beside 0,5: a spreadsheet may have made a thousand of it."""
    cells = [(line, cells[i]) for line, cells in rows for i in indices]
    everything = "".join(cell for _, cell in cells)
    if "," in everything and "." in everything:
        for line, cell in cells:
            if _GROUPED.search(cell):
                raise ValueError(
                    f"line {line}: {cell!r} is ambiguous, since the table has both decimal points "
                    "and decimal commas. Use one of them throughout."
                )


def _check_rows_agree(rows: list[Row], spins: list[float], cycles: list[float] | None) -> None:
    for i, (line, _) in enumerate(rows[1:], start=1):
        if spins[i] != spins[0]:
            raise ValueError(
                f"line {line}: the spin is {spin_label(spins[i])}, but {spin_label(spins[0])} "
                "above. A file holds one protocol, for one spin."
            )
        if cycles and cycles[i] != cycles[i - 1] + 1:
            raise ValueError(
                f"line {line}: cycle {cycles[i]:g} follows cycle {cycles[i - 1]:g}. "
                "Rows are played from the top, so give them all, in order."
            )
