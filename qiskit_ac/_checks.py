"""Argument checks. Each returns the value in its one internal form, or raises a clear error."""

import math
import numbers
import reprlib
from collections.abc import Collection
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qiskit_ac._limits import MAX_SPIN

RealArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
SpinLike = float | str | Fraction
Axis = tuple[float, float, float]
AxisLike = str | ArrayLike

_T = TypeVar("_T")
_NAMED_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


def as_real(value: Any, name: str) -> float:
    """Return a finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {reprlib.repr(value)}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}.")
    return number


def as_positive(value: Any, name: str) -> float:
    """Return a finite number above zero."""
    number = as_real(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}.")
    return number


def as_nonnegative(value: Any, name: str) -> float:
    """Return a finite number that is zero or more."""
    number = as_real(value, name)
    if number < 0:
        raise ValueError(f"{name} must be zero or positive, not {number:g}.")
    return number


def as_count(value: Any, name: str, minimum: int = 1) -> int:
    """Return a whole number that is at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {reprlib.repr(value)}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def as_choice(value: _T, name: str, choices: Collection[Any]) -> _T:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str | int | None) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, not {reprlib.repr(value)}.")
    return value


def as_instance(value: Any, name: str, kind: type[_T]) -> _T:
    """Return `value` if it is of the given class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}.")
    return value


def as_real_array(values: Any, name: str, ndim: int | None = None) -> RealArray:
    """Return a new array of finite real numbers, with `ndim` dimensions if that is given."""
    try:
        array = np.array(values)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length.") from None
    if array.dtype.kind == "O":
        array = np.reshape([as_real(value, name) for value in array.flat], array.shape)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, not {reprlib.repr(values)}.")
    if ndim is not None and array.ndim != ndim:
        wanted = "a list of numbers" if ndim == 1 else f"an array of {ndim} dimensions"
        raise ValueError(f"{name} must be {wanted}, but it has shape {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds {array[~np.isfinite(array)][0]}.")
    return array.astype(float)


def as_spin(spin: Any) -> float:
    """Return the spin j from 3, 3.5, "7/2" or a Fraction."""
    advice = "use a positive multiple of 1/2, such as 3, 3.5 or 7/2"
    if isinstance(spin, str):
        top, slash, bottom = spin.partition("/")
        try:
            value = float(top) / float(bottom) if slash else float(top)
        except (ValueError, ZeroDivisionError):
            raise ValueError(f"spin {reprlib.repr(spin)} is not a number: {advice}.") from None
    else:
        value = as_real(spin, "spin")
    if value <= 0 or not (2 * value).is_integer():
        raise ValueError(f"spin {spin} does not exist: {advice}.")
    if value > MAX_SPIN:
        raise ValueError(f"spin {spin} is too large: the limit is {MAX_SPIN}.")
    return value


def spin_label(spin: float) -> str:
    """Write a spin as physicists do: 3, or 7/2."""
    return str(Fraction(spin))


def as_axis(axis: Any, name: str = "axis") -> Axis:
    """Return a unit vector from "x", "y", "z" or three numbers."""
    if isinstance(axis, str):
        if axis.lower() not in _NAMED_AXES:
            raise ValueError(f'{name} must be "x", "y", "z" or three numbers, not {axis!r}.')
        return _NAMED_AXES[axis.lower()]
    vector = as_real_array(axis, name, ndim=1)
    length = math.hypot(*vector)
    if len(vector) != 3 or not 0 < length < math.inf:
        raise ValueError(f"{name} must be three numbers, not all zero, not {reprlib.repr(axis)}.")
    # A unit vector keeps its bits, so that saving and loading changes nothing.
    x, y, z = (vector if abs(length - 1) < 1e-15 else vector / length).tolist()
    return x, y, z


def set_fields(instance: object, **values: object) -> None:
    """Store checked values on a frozen dataclass, from its ``__post_init__``."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
