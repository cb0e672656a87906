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
    """The role that passes values from its own fields to the plugins on a line, which read them in `line.supplied`.

    igfw calls `gather` at each cell, `gathered_ghost` to fill the ghost cells, and then `supplied` on the whole line.
    All three are formulas.
    """

    @abstractmethod
    def line_fields(self, redoing: bool) -> Components:
        """Return the components of its fields that a sweep reads. `redoing` is True if the stage is being redone."""

    @abstractmethod
    def gather(self, access: Access, line_pass: LinePass) -> Any:
        """Return its values at each cell, in any nesting of vectors and tuples, or `()` if the pass needs none."""

    @abstractmethod
    def gathered_ghost(self, side: GridSide, mirror: Any, nearest: Any, channels: Channels) -> Any:
        """Return its values in a ghost cell, from those in the mirror cell and in the cell nearest to the side."""

    @abstractmethod
    def supplied(self, line: Line, gathered: Any) -> Mapping[Any, Any]:
        """Return the entries to add to `line.supplied`. `gathered` is from `gather`, with ghost cells added."""


class SideTerm(Protocol):
    """What a `SideInput` adds to one side of the grid.

    It keeps its data in channels of that side. A channel is one number for each ghost cell, which formulas can read.
    """

    is_steady: bool
    """Whether its data stay the same at all times."""

    def set_time(self, time: float, channels: Sequence[np.ndarray]) -> None:
        """Write its channels for this time. `channels` holds the present values of the boundary's own."""

    def ghost(self, usual: Callable[..., State], edge: State, channels: Channels) -> State:
        """Return the ghost state, as a formula. `edge` is the cell next to the side.

        `usual()` returns the ghost state without this term, and can be given other `channels` as a keyword.
        """


class SideInput(Role):
    """The role that changes the ghost cells beyond some sides of the grid."""

    @abstractmethod
    def at_side(self, side: GridSide) -> SideTerm | None:
        """Return the `SideTerm` to add to this side, or None to leave the side alone."""


class InnerWalls(Role):
    """The role that fills the cells inside bodies with ghost values, for stencils that reach into them.

    It goes with a `MeshLayer` that has bodies.
    """

    @abstractmethod
    def fill_bodies(self, axis: int, reads: Components, fields: Fields) -> None:
        """Write the cells inside bodies before a pass along an axis. `reads` lists the components that it reads."""

    def ghosts_inside(self, access: Access, axis: int, cells: State) -> tuple[Condition, State] | None:
        """Return where the values from `fill_bodies` must still be turned into ghost states, and those states.

        It is a formula. The default, None, means that the values are ghost states already.
        """
        return None


class TimeInput(Role):
    """The role that evaluates expressions of position and time at each stage, for formulas to read."""

    expressions: Sequence[Expression] | None = None
    """The expressions that it evaluates. If they are listed and none uses t, `set_time` is called only once."""
    shared_constants: Mapping[str, float] = {}
    """The values of the expressions that are plain numbers, under names that every pass can read."""

    @abstractmethod
    def set_time(self, time: float, is_first: bool) -> Totals | None:
        """Write its fields, and return new values for those of its `constants` or `shared_numbers` that change."""
