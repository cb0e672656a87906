"""A pass over the grid is described once, as formulas, and any engine can then run it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..values.line import Line
from ..values.value import Data

ALL = slice(None)
Region = tuple[slice, ...]
"""An index on (z, y, x), without steps."""


class Port(NamedTuple):
    """One component of a named array."""

    array: str
    component: int


class Field(Protocol):
    """An engine's storage for some variables, on the axes (component, z, y, x). A new one holds zeros."""

    components: int
    shape: tuple[int, ...]

    def read(self, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> np.ndarray:
        """Return a copy of some values."""

    def write(self, values: Any, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> None:
        """Replace some values."""

    def places(self, component: Any, z: Any, y: Any, x: Any) -> np.ndarray:
        """Number some values for `take` and `put`. The numbers hold for every field of this size."""

    def take(self, places: np.ndarray) -> Any:
        """Return scattered values."""

    def put(self, places: np.ndarray, values: Any) -> None:
        """Replace scattered values."""


def line_order(axis: int) -> tuple[int, int, int]:
    """The array axes that number a sweep's planes, the cells of a line, and the lines of a plane."""
    return ((0, 2, 1), (0, 1, 2), (1, 0, 2))[axis]


@dataclass
class Outcome:
    """What a pass makes of a line: values to store, to sum, and to take the largest of (or 0 if that is more)."""

    stores: dict[Port, Data] = field(default_factory=dict)
    sums: dict[str, Data] = field(default_factory=dict)
    peaks: dict[str, Data] = field(default_factory=dict)

    def add(self, other: Outcome) -> Outcome:
        self.stores |= other.stores
        self.sums |= other.sums
        self.peaks |= other.peaks
        return self

    def values(self) -> list[Data]:
        return [*self.stores.values(), *self.sums.values(), *self.peaks.values()]


class LineEnd(Protocol):
    """One end of the lines. `data` has the axes (channel, plane, depth, line)."""

    side: int
    periodic: bool
    data: Field


class Access(Protocol):
    """How a pass's formulas reach the run's data."""

    def read(self, array: str, component: int) -> Data:
        """A field's value at each cell."""

    def number(self, name: str) -> Data:
        """A number that may change from one call to the next."""

    def on_edge(self, side: int, channel: int) -> Data:
        """A value of the boundary at one end of each line."""


@dataclass(frozen=True)
class Pass:
    """Formulas applied along one axis. `gather` gives the values that `body` needs ghost cells for."""

    body: Callable[[Access, Line, Sequence[Data]], Outcome]
    gather: Callable[[Access], Sequence[Data]] = lambda access: ()
    ghost: Callable[[Any, Sequence[Data], Sequence[Data], Callable[[int], Data]], Sequence[Data]] | None = None
    """From a boundary, the mirror cell, the edge cell and the boundary's channels, to the ghost cell."""
    axis: int | None = None
    """None for a pass that looks at no neighbours."""
    edges: Sequence[LineEnd] = ()
    ghosts: int = 0
    spacing: float = 1.0
    constants: Mapping[str, float] = field(default_factory=dict)
    """Numbers that the whole run keeps, but that should not be compiled in."""

    @property
    def periodic(self) -> bool:
        return bool(self.edges) and self.edges[0].periodic


class Runner(Protocol):
    """A pass that is ready to run on fields of one shape."""

    sums: list[str]
    peaks: list[str]

    def prepare(self) -> None:
        """Do the slow, one-time work."""

    def __call__(self, fields: Mapping[str, Field], numbers: Mapping[str, float]) -> np.ndarray:
        """Run it; return each line's sums and then peaks, with the axes (total, plane, line)."""
