"""Decoupling sequences: Eulerian cycles on the Cayley graph of a finite rotation group."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from qiskit_ac._checks import (
    Axis,
    AxisLike,
    RealArray,
    as_axis,
    as_instance,
    as_real,
    set_fields,
)
from qiskit_ac.pulses._pulse import Pulse

Generator = tuple[float, Axis]
CayleyGraph = tuple[tuple[int, int], ...]

_MAX_ORDER = 120
_LETTERS = "ab"


@dataclass(frozen=True, init=False)
class DecouplingSequence:
    """A word in two rotations that walks each edge of their group's Cayley graph once.

    Args:
        a: The first generator, as (angle, axis).
        b: The second generator. Together they must generate a finite group.
        word: Letters "a" and "b", the leftmost acting first. By default an Eulerian cycle is
            found.
        name: A label for printing and drawing.

    Example:
        >>> import math
        >>> xy = DecouplingSequence((math.pi, "x"), (math.pi, "y"), name="XY8")
        >>> xy.order, len(xy.word)
        (4, 8)
    """

    a: Generator
    b: Generator
    word: str
    name: str

    def __init__(
        self,
        a: tuple[float, AxisLike],
        b: tuple[float, AxisLike],
        word: str | None = None,
        *,
        name: str = "custom",
    ) -> None:
        set_fields(
            self,
            a=_as_generator(a, "a"),
            b=_as_generator(b, "b"),
            name=as_instance(name, "name", str),
        )
        word = next(self.eulerian_cycles()) if word is None else as_instance(word, "word", str)
        set_fields(self, word=word)
        _check_eulerian(self)

    @property
    def elements(self) -> RealArray:
        """The group as 3 x 3 rotation matrices, the identity first."""
        return _close_group(self.a, self.b)[0].copy()

    @property
    def order(self) -> int:
        """The number of group elements."""
        return len(self.cayley_graph)

    @property
    def cayley_graph(self) -> CayleyGraph:
        """For each element, the indices of the elements that pulses a and b lead to."""
        return _close_group(self.a, self.b)[1]

    @property
    def walk(self) -> tuple[int, ...]:
        """The index of the element that each pulse of the word reaches."""
        graph, path = self.cayley_graph, [0]
        for letter in self.word:
            path.append(graph[path[-1]][_LETTERS.index(letter)])
        return tuple(path[1:])

    def pulses(self, rate: float = 1.0) -> tuple[Pulse, ...]:
        """Return the word as decoupling pulses played at `rate`."""
        a, b = (replace(Pulse.rotation(*g, rate=rate), role="decoupling") for g in (self.a, self.b))
        return tuple(a if letter == "a" else b for letter in self.word)

    def with_word(self, word: str) -> DecouplingSequence:
        """Return the same group, walked along another Eulerian cycle."""
        return DecouplingSequence(self.a, self.b, word, name=self.name)

    def rotated(self, angle: float) -> DecouplingSequence:
        """Return the sequence with both axes turned about z by `angle`."""
        turn = Rotation.from_rotvec([0, 0, as_real(angle, "angle")])
        a, b = ((size, turn.apply(axis)) for size, axis in (self.a, self.b))
        return DecouplingSequence(a, b, self.word, name=self.name)

    def eulerian_cycles(self) -> Iterator[str]:
        """Yield every Eulerian word. A large group has astronomically many: take a slice."""
        graph = self.cayley_graph

        def extend(word: str, vertex: int, used: frozenset[tuple[int, int]]) -> Iterator[str]:
            if len(word) == 2 * len(graph):
                yield word
            for edge, letter in enumerate(_LETTERS):
                taken, target = used | {(vertex, edge)}, graph[vertex][edge]
                if taken != used and _can_finish(graph, target, taken):
                    yield from extend(word + letter, target, taken)

        return extend("", 0, frozenset())

    def __str__(self) -> str:
        return f"{self.name}: {self.word} (a group of {self.order} rotations)"


def _as_generator(generator: tuple[float, AxisLike], name: str) -> Generator:
    if not isinstance(generator, tuple | list) or len(generator) != 2:
        raise TypeError(f"generator {name} must be a pair (angle, axis), not {generator!r}.")
    angle = as_real(generator[0], f"the angle of generator {name}")
    if abs(math.remainder(angle, math.tau)) < 1e-6:
        raise ValueError(f"generator {name} turns by {angle:g}, which is no rotation.")
    return angle, as_axis(generator[1], f"the axis of generator {name}")


@lru_cache(maxsize=256)
def _close_group(a: Generator, b: Generator) -> tuple[RealArray, CayleyGraph]:
    """Multiply the generators until no new rotation appears."""
    steps = [Rotation.from_rotvec(angle * np.array(axis)).as_matrix() for angle, axis in (a, b)]
    elements: list[RealArray] = [np.eye(3)]

    def index_of(matrix: RealArray) -> int:
        gaps = abs(np.array(elements) - matrix).max(axis=(1, 2))
        if gaps.min() < 1e-10:
            return int(gaps.argmin())
        if len(elements) == _MAX_ORDER:
            raise ValueError(
                f"the generators {a} and {b} do not close into a group of at most {_MAX_ORDER} "
                "rotations. Give symmetries of one polyhedron, to full precision."
            )
        elements.append(matrix)
        return len(elements) - 1

    # The list grows while it is read, which makes this a breadth-first search.
    graph = tuple((index_of(steps[0] @ g), index_of(steps[1] @ g)) for g in elements)
    return np.array(elements), graph


def _can_finish(graph: CayleyGraph, vertex: int, used: frozenset[tuple[int, int]]) -> bool:
    """Tell whether every unused edge can still be reached from `vertex` (Fleury's rule)."""
    seen, queue, reached = {vertex}, [vertex], 0
    for source in queue:
        for edge, target in enumerate(graph[source]):
            if (source, edge) not in used:
                reached += 1
                if target not in seen:
                    seen.add(target)
                    queue.append(target)
    return reached + len(used) == 2 * len(graph)


def _check_eulerian(sequence: DecouplingSequence) -> None:
    word, edges = sequence.word, 2 * sequence.order
    if len(word) != edges or set(word) - set(_LETTERS):
        raise ValueError(f'the word must be {edges} letters "a" or "b", not {word[:250]!r}.')
    if len(set(zip((0, *sequence.walk), word, strict=False))) != edges:
        raise ValueError(
            f"the word {word!r} is no Eulerian cycle: it walks an edge of the Cayley graph twice. "
            "Leave it out to have one found."
        )
