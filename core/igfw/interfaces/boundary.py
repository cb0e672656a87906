from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from .base import Declared, Gas, Plugin
from .state import State


class Boundary(Plugin):
    """The base class of a boundary condition, which gives the ghost cells beyond one side of the grid. Write `ghost`.

    It is written once for all sides: `u` points into the domain. While `ghost` runs, options of type `Profile` hold
    their values at the ghost cell, and those named u, v and w are rotated into the same frame.
    """

    kind = "boundary"
    periodic: ClassVar[Declared] = False
    """Whether the boundary is periodic. `mirror` is then the matching cell at the far end of the line."""
    solid: ClassVar[Declared] = False
    """Whether the face is a wall: its outer state mirrors the inner one, and only pressure and stress act there."""
    passes_energy: ClassVar[Declared] = property(lambda self: not self.solid)
    """Whether heat or viscous work may cross the boundary. By default they may, unless it is `solid`."""

    @abstractmethod
    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        """Return the state of one ghost cell.

        `mirror` is the cell that lies as far inside the boundary as the ghost cell lies outside. `edge` is the cell
        next to the boundary. So a slip wall returns `mirror.mirrored()`, and a simple outflow returns `edge`.
        """
