"""From a file's bytes to text, in whatever encoding a person or a spreadsheet saved it."""

import codecs
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qiskit_ac._limits import MAX_FILE_BYTES
from qiskit_ac.files._atomic import PathLike

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western, and those that have Greek letters of their own.
_CODE_PAGES = ("cp1252", "cp1253", "mac-roman", "cp437", "cp932", "gb18030", "cp949", "cp950")


class FileFormatError(ValueError):
    """A file cannot be read. The message names the file, the line if there is one, and why."""


def as_path(path: PathLike) -> Path:
    """Return the path of a file."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name or a Path, not a {type(path).__name__}.")
    return Path(path)


def readings(path: Path) -> list[str]:
    """Return the file's text: one reading if it is Unicode, else one for each code page."""
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook or an archive, not text. Save the sheet as CSV.")
    texts = [text.replace("\ufeff", "") for text in _decodings(data) if "\0" not in text]
    if not texts:
        raise ValueError("it is not text, or its encoding is damaged. Save it as UTF-8.")
    if not texts[0].strip():
        raise ValueError("it is empty.")
    return [text.replace("\r\n", "\n").replace("\r", "\n") for text in dict.fromkeys(texts)]


def _decodings(data: bytes) -> Iterator[str]:
    encodings = [name for mark, name in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and b"\0" in data:  # UTF-16 with no mark: digits have a zero byte
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    if not encodings:
        with suppress(UnicodeError):
            yield data.decode()
            return
    for encoding in encodings or _CODE_PAGES:
        with suppress(UnicodeError):
            yield data.decode(encoding)
