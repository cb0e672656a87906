from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from .base import Declared, Gas, Plugin
from .state import State


class Boundary(Plugin):
    """Fills the ghost cells beyond one side of the grid.

    It is written once for all sides: `u` points into the domain. Options of type `Profile` hold their values at the
    ghost cell while `ghost` runs, and those named u, v and w are turned to the same frame.
    """

    kind = "boundary"
    periodic: ClassVar[Declared] = False
    """Whether the line closes on itself. `mirror` is then the cell at the far end."""
    solid: ClassVar[Declared] = False
    """Whether the face is a wall: its outer state mirrors the inner one, and only pressure and stress act there."""
    passes_energy: ClassVar[Declared] = property(lambda self: not self.solid)
    """Whether heat or viscous work may cross."""

    @abstractmethod
    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        """A ghost cell's state, from the cell that lies as deep inside and from the cell at the edge."""
