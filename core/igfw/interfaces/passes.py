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
    """The place where a pass stores a value: the name of a field, and the number of one of its components."""

    array: str
    component: int


class Field(Protocol):
    """An engine's storage for some variables, on the axes (component, z, y, x). A new one holds zeros."""

    components: int
    shape: tuple[int, ...]

    def read(self, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> np.ndarray:
        """Return a copy of the values of some components at some cells. By default it is all of them."""

    def write(self, values: Any, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> None:
        """Replace the values of some components at some cells. By default it is all of them."""

    def places(self, component: Any, z: Any, y: Any, x: Any) -> np.ndarray:
        """Turn arrays of indices into places for `take` and `put`. They are valid for every field of this size."""

    def take(self, places: np.ndarray) -> Any:
        """Return the values at some `places`."""

    def put(self, places: np.ndarray, values: Any) -> None:
        """Replace the values at some `places`."""


def line_order(axis: int) -> tuple[int, int, int]:
    """Return the transposition that takes an array on (z, y, x) to the order in which a sweep along `axis` sees it.

    That order is: the plane, the cell along the line, and the line within the plane.
    """
    return ((0, 2, 1), (0, 1, 2), (1, 0, 2))[axis]


@dataclass
class Outcome:
    """What the formulas of a pass return."""

    stores: dict[Port, Data] = field(default_factory=dict)
    """The values to write at each cell, by the place that they go to."""
    sums: dict[str, Data] = field(default_factory=dict)
    """The values to add up over the cells, by name."""
    peaks: dict[str, Data] = field(default_factory=dict)
    """The values whose maximum over the cells is wanted, by name. A peak is never less than 0."""

    def add(self, other: Outcome) -> Outcome:
        """Merge another outcome into this one, and return this one."""
        self.stores |= other.stores
        self.sums |= other.sums
        self.peaks |= other.peaks
        return self

    def values(self) -> list[Data]:
        """Return every value: the stores, then the sums, then the peaks."""
        return [*self.stores.values(), *self.sums.values(), *self.peaks.values()]


class LineEnd(Protocol):
    """One end of the lines. `data` has the axes (channel, plane, depth, line)."""

    side: int
    periodic: bool
    data: Field


class Access(Protocol):
    """The object through which the formulas of a pass read the run's fields and numbers."""

    def read(self, array: str, component: int) -> Data:
        """Return the value, at each cell, of one component of the field that is named `array`."""

    def number(self, name: str) -> Data:
        """Return a number by name, such as `"dt"` or one of a role's `constants`. It may change from call to call."""

    def on_edge(self, side: int, channel: int) -> Data:
        """Return one channel of a boundary's data, for each line. `side` is 0 at the low end and 1 at the high."""


@dataclass(frozen=True)
class Pass:
    """One loop over the grid, described by formulas so that any engine can run it."""

    body: Callable[[Access, Line, Sequence[Data]], Outcome]
    """The formulas. They get the access, the line, and the values from `gather` with ghost cells added."""
    gather: Callable[[Access], Sequence[Data]] = lambda access: ()
    """Returns the values at each cell that `body` needs at the neighbours too."""
    ghost: Callable[[Any, Sequence[Data], Sequence[Data], Callable[[int], Data]], Sequence[Data]] | None = None
    """Returns those values in a ghost cell, given the side, the mirror cell, the edge cell and the side's channels."""
    axis: int | None = None
    """The axis that the lines run along, or None for a pass that looks at no neighbours."""
    edges: Sequence[LineEnd] = ()
    ghosts: int = 0
    spacing: float = 1.0
    constants: Mapping[str, float] = field(default_factory=dict)
    """Numbers that stay the same for the whole run, but that should not be compiled in."""

    @property
    def periodic(self) -> bool:
        return bool(self.edges) and self.edges[0].periodic


class Runner(Protocol):
    """A `Pass` that an engine has made ready to run on fields of one shape.

    Call it with the fields and the numbers, each by name. It returns an array on (total, plane, line), which has each
    line's sums and then its peaks. `sums` and `peaks` list their names in that order.
    """

    sums: list[str]
    peaks: list[str]

    def prepare(self) -> None:
        """Do the slow work that is needed only once, such as compiling."""

    def __call__(self, fields: Mapping[str, Field], numbers: Mapping[str, float]) -> np.ndarray:
        """Run it; return each line's sums and then peaks, with the axes (total, plane, line)."""
