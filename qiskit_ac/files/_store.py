"""`save` and `load`, which choose the format."""

import warnings
from pathlib import Path

from qiskit_ac._checks import as_count, spin_label
from qiskit_ac._limits import MAX_FILE_BYTES
from qiskit_ac.files._atomic import PathLike, write_atomic
from qiskit_ac.files._csv import Table, from_csv, to_csv
from qiskit_ac.files._json import from_json, to_json
from qiskit_ac.files._published import PublishedRow, is_published, read_published
from qiskit_ac.files._text import FileFormatError, as_path, readings
from qiskit_ac.pulses._protocol import Protocol
from qiskit_ac.pulses._schedule import Schedule


def save(
    protocol_or_schedule: Protocol | Schedule, path: PathLike, *, overwrite: bool = True
) -> None:
    """Write a protocol or a schedule, exact to the last bit. A failure leaves no partial file.

    Args:
        protocol_or_schedule: What to save.
        path: The file. A name that ends in .csv gets a protocol's table, any other JSON.
        overwrite: Whether a file that exists may be replaced.
    """
    source, file = protocol_or_schedule, as_path(path)
    if not isinstance(source, Protocol | Schedule):
        raise TypeError(f"expected a Protocol or a Schedule, not a {type(source).__name__}.")
    if file.suffix.lower() != ".csv":
        text = to_json(source)
    elif isinstance(source, Protocol):
        text = to_csv(source)
    else:
        raise ValueError(
            f"{file} would be a table of cycles, which cannot hold a schedule. "
            "Save it as .json, or write its pulses with ac.pulse_table."
        )
    if len(text) > MAX_FILE_BYTES:
        raise ValueError(
            f"this schedule takes over {MAX_FILE_BYTES // 2**20} MiB, too much to load again. "
            "Save its protocol, or save it in parts."
        )
    write_atomic(file, text, overwrite=overwrite)


def load(path: PathLike, *, row: int | None = None) -> Protocol | Schedule:
    """Read what `save` wrote, a protocol typed as a table, or one of the authors' files.

    A table has the columns spin, theta, eta and optionally phase, one cycle a row. JSON and
    tables are told apart by their content. Nothing in a file is ever executed.

    Args:
        path: The file.
        row: Which protocol of one of the authors' files, from 1. By default, that of the
            highest measure. `read_published` returns them all.

    Raises:
        FileFormatError: If the file is damaged, ambiguous, or of a newer format version.
    """
    return load_with_order(path, row)[0]


def load_with_order(path: PathLike, row: int | None) -> tuple[Protocol | Schedule, int | None]:
    """Return what `load` does, and the order if the file states one."""
    file = as_path(path)
    try:
        texts = readings(file)
        is_json = texts[0].lstrip().startswith("{") or texts[0].lstrip()[:2] in ("[{", "[\n", "[]")
        if not is_json and is_published(file):
            chosen = _choose(read_published(file), row, file)
            return chosen.protocol, chosen.order
        if row is not None:
            raise ValueError("it holds one protocol or schedule, so there is no row to choose.")
        if is_json or '"format":' in texts[0]:  # text before the JSON is a fault of the JSON
            return from_json(texts[0]), None
        protocol, ignored = _read_table(texts)
    except FileFormatError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise FileFormatError(f"{file}: {error}") from None
    if ignored:
        names = ", ".join(map(repr, ignored))
        warnings.warn(f"{file}: these columns were not read: {names}.", stacklevel=3)
    return protocol, None


def _read_table(texts: list[str]) -> Table:
    """Read a table under each possible encoding; all that make sense of it must agree."""
    tables, errors = [], []
    for text in texts:
        try:
            tables.append(from_csv(text))
        except ValueError as error:
            errors.append(error)
    if not tables:
        raise ValueError(f"{errors[0]}" + " It is not UTF-8, which may be why." * (len(texts) > 1))
    # An encoding that garbles a header such as φ leaves its column out.
    fewest = min(len(table.ignored) for table in tables)
    tables = [table for table in tables if len(table.ignored) == fewest]
    if len({table.protocol for table in tables}) > 1:
        raise ValueError("it reads differently in different encodings. Save it as UTF-8.")
    return tables[0]


def _choose(rows: list[PublishedRow], row: int | None, file: Path) -> PublishedRow:
    if row is not None:
        if as_count(row, "row") > len(rows):
            raise ValueError(f"it has {len(rows)} rows, so there is no row {row}.")
        return rows[row - 1]
    first, last = (spin_label(each.protocol.spin) for each in (rows[0], rows[-1]))
    if first != last:
        raise ValueError(
            f"its {len(rows)} rows are for the spins {first} to {last}. "
            "Choose one with row= or --row."
        )
    best = max(rows, key=lambda each: each.measure)
    if len(rows) > 1:
        warnings.warn(
            f"{file}: taking row {rows.index(best) + 1} of {len(rows)}, which has the highest "
            "measure. Choose another with row= or --row.",
            stacklevel=4,
        )
    return best
