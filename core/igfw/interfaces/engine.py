from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from .base import Plugin
from .passes import Field, Pass, Runner

if TYPE_CHECKING:
    from ..case.grid import Grid
    from ..case.model import Case
    from ..discretisation.ranks import Ranks
    from ..stepping.stages import Stages


class Workspace(ABC):
    """The base class of an engine's storage and threads for one simulation. Shapes are on the axes (z, y, x)."""

    threads: int = 1
    bytes_reserved: int = 0

    @abstractmethod
    def field(self, components: int, shape: Sequence[int]) -> Field:
        """Return a new `Field` of zeros, with this many components at each cell."""

    @abstractmethod
    def runner(self, recipe: Pass, shape: Sequence[int]) -> Runner:
        """Return a `Runner` for a pass on fields of this shape. Leave slow work, like compiling, to `prepare`."""

    def side_field(self, components: int, shape: Sequence[int]) -> Field:
        """Return a new field for a boundary's data, on the axes (plane, depth, line). It is always written whole."""
        return self.field(components, shape)

    def stages(self, usual: Stages) -> Stages:
        """Return the object that takes the stages of each step: `usual`, or a quicker replacement for it."""
        return usual

    def reserve(self, sizes: Sequence[tuple[int, Sequence[int]]]) -> None:  # noqa: B027
        """Raise an error if some fields would not fit in memory. `sizes` has the components and shape of each."""


class Engine(Plugin):
    """The base class of an engine, which runs the formulas over the grid. Write `workspace`.

    Every engine is given the same formulas, each wrapped in a `Pass`. This kind of plugin is provisional.
    """

    kind = "engine"
    traces: ClassVar[bool] = True
    """Whether it calls the formulas once on symbols, rather than on numbers at every stage."""

    @abstractmethod
    def workspace(self, grid: Grid, ranks: Ranks, threads: int | None) -> Workspace:
        """Return the `Workspace` for one simulation. `threads` is the number that the user asked for, or None."""

    def needs_cross_derivatives(self, case: Case) -> bool:
        """Return whether the scheme may read `line.across`. An engine that can rule that out saves computing it."""
        return True
