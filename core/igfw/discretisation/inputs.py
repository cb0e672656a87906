"""The roles that hand values to the formulas: along a line, at a side, inside a body, or as time goes on."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..expression import Expression
from ..interfaces.passes import Access
from ..interfaces.state import State
from ..values.line import Line
from ..values.value import Condition
from .executor import Totals
from .ranks import Components, Fields
from .roles import Role

if TYPE_CHECKING:
    from .edges import Channels, GridSide
    from .line_pass import LinePass


class LineInput(Role):
    """Hands the plugins on a line values from its own fields, with ghost cells, through `line.supplied`."""

    @abstractmethod
    def line_fields(self, redoing: bool) -> Components:
        """Return the components of its fields that a sweep reads, at first or when a stage is being redone."""

    @abstractmethod
    def gather(self, access: Access, line_pass: LinePass) -> Any:
        """Formulas: return a bundle of values at each cell, or () if the pass needs none."""

    @abstractmethod
    def gathered_ghost(self, side: GridSide, mirror: Any, nearest: Any, channels: Channels) -> Any:
        """Formulas: return a ghost cell's bundle, from those of its mirror cell and of the cell at the edge."""

    @abstractmethod
    def supplied(self, line: Line, gathered: Any) -> Mapping[Any, Any]:
        """Formulas: return the entries to add to `line.supplied`."""


class SideTerm(Protocol):
    """What a `SideInput` adds to one side of the grid. It keeps its data in channels of that side."""

    is_steady: bool

    def set_time(self, time: float, channels: Sequence[np.ndarray]) -> None:
        """Write whatever follows from the time, and from the side's own channels."""

    def ghost(self, usual: Callable[..., State], edge: State, channels: Channels) -> State:
        """Formulas: return the ghost state. `usual` gives the one without this term, and takes other `channels`."""


class SideInput(Role):
    """Changes the ghost cells beyond some sides of the grid."""

    @abstractmethod
    def at_side(self, side: GridSide) -> SideTerm | None:
        """Return what it adds to this side, if anything."""


class InnerWalls(Role):
    """Gives the cells inside bodies the values that a stencil should find there. It goes with a `MeshLayer`."""

    @abstractmethod
    def fill_bodies(self, axis: int, reads: Components, fields: Fields) -> None:
        """Before a pass along an axis, write those cells of the components that it reads."""

    def ghosts_inside(self, access: Access, axis: int, cells: State) -> tuple[Condition, State] | None:
        """Formulas: return where the values that it wrote must still be made into ghost states, and those states."""
        return None


class TimeInput(Role):
    """Evaluates expressions of position and time for the formulas."""

    expressions: Sequence[Expression] | None = None
    """What it evaluates. If they are given and none of them has t, `set_time` is called only once."""
    shared_constants: Mapping[str, float] = {}
    """The values of those that are plain numbers, under names that every pass can read."""

    @abstractmethod
    def set_time(self, time: float, is_first: bool) -> Totals | None:
        """Write its fields, and return new values for those of its `constants` or `shared_numbers` that change."""
