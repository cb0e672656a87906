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
    """An engine's memory and threads for one simulation. Shapes are on the axes (z, y, x)."""

    threads: int = 1
    bytes_reserved: int = 0

    @abstractmethod
    def field(self, components: int, shape: Sequence[int]) -> Field:
        """Make storage for variables at the cells."""

    @abstractmethod
    def runner(self, recipe: Pass, shape: Sequence[int]) -> Runner:
        """Make a pass ready for fields of this shape. Slow work, such as compiling, belongs in its `prepare`."""

    def side_field(self, components: int, shape: Sequence[int]) -> Field:
        """Make storage for a boundary's data, on the axes (plane, depth, line). It is always written whole."""
        return self.field(components, shape)

    def stages(self, usual: Stages) -> Stages:
        """What takes the stages of each step: the usual `Stages`, or a quicker subclass."""
        return usual

    def reserve(self, sizes: Sequence[tuple[int, Sequence[int]]]) -> None:  # noqa: B027
        """Count fields of these components and shapes before they are made, and refuse them if they do not fit."""


class Engine(Plugin):
    """Carries out the passes over the grid. Every engine is given the same formulas. This kind is provisional."""

    kind = "engine"
    traces: ClassVar[bool] = True
    """Whether it calls the formulas once on symbols, rather than on numbers at every stage."""

    @abstractmethod
    def workspace(self, grid: Grid, ranks: Ranks, threads: int | None) -> Workspace:
        """Start work on a `Grid`. `threads` is the number that the user asked for, if any."""

    def needs_cross_derivatives(self, case: Case) -> bool:
        """Whether the case's scheme may read `line.across`. An engine that can rule that out saves their cost."""
        return True
