from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from ..values.line import Line
from ..values.vector import Vector
from .base import Declared, Gas, Plugin
from .gradient import Gradient
from .state import Flux, State


class ViscousFlux(Plugin):
    """The viscous and heat flux through a face."""

    kind = "viscous"
    order: ClassVar[Declared] = 2
    reach: ClassVar[Declared] = 1
    """How many cells it reads beyond the two that touch the face, apart from the gradient operator's."""
    stiffness: ClassVar[Declared] = 8.0
    """The fastest decay rate that it gives, in units of diffusivity / spacing²."""

    @abstractmethod
    def flux(self, cells: State, across: Sequence[Vector], gradient: Gradient, line: Line, gas: Gas) -> Flux:
        """The flux at the face after each cell, to be added to the inviscid one.

        `across[k - 1]` is the derivative of the velocity in the direction of its component k, at the cells.
        Calling `gradient` on a velocity component costs nothing more if the reconstruction does so too.
        """
