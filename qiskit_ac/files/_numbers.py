"""Numbers as people type them: 0.5, 0,5, 7/2, -pi/2, 3π/4. Nothing is evaluated."""

import math
import re
import reprlib

_TYPOGRAPHY = str.maketrans(
    {**dict.fromkeys("−–—‐‑‒－", "-"), **dict.fromkeys("×·⋅", "*"), **dict.fromkeys("⁄∕", "/")}
)
_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?"
_PI = r"(?:pi\(\)|pi|π)"
# "1/2pi" is left out, since it could mean either of two things.
_FORMS = [
    re.compile(rf"['=]?(?P<sign>[+-]?) ?{form}(?P<degrees> ?°)?")
    for form in (
        rf"(?P<top>{_DECIMAL})(?: ?/ ?(?P<bottom>{_DECIMAL}))?(?P<pi> ?\* ?{_PI})?",
        rf"(?:(?P<top>{_DECIMAL}) ?\*? ?)?(?P<pi>{_PI})(?: ?/ ?(?P<bottom>{_DECIMAL}))?",
    )
]
_LONGEST = 400


def read_number(cell: str, *, in_degrees: bool = False) -> float:
    """Return the value of a cell. An angle that it or its column marks as degrees is converted."""
    text = " ".join(cell.translate(_TYPOGRAPHY).lower().split())
    matches = (form.fullmatch(text) for form in _FORMS if len(text) <= _LONGEST)
    match = next(filter(None, matches), None)
    if match is None:
        raise ValueError(f"{reprlib.repr(cell)} is not a number such as 0.25, 0,25, 7/2 or -pi/2")
    top, bottom = (float((match[part] or "1").replace(",", ".")) for part in ("top", "bottom"))
    degrees = in_degrees or match["degrees"]
    if degrees and match["pi"]:
        raise ValueError(f"{cell!r} has pi in it but is marked as degrees")
    value = (top * math.pi if match["pi"] else top) / bottom if bottom else math.inf
    if not math.isfinite(value):
        raise ValueError(f"{cell!r} is not finite")
    value = math.radians(value) if degrees else value
    return -value if match["sign"] == "-" else value
