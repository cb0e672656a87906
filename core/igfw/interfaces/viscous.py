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
    """The base class of a viscous scheme, which gives the viscous and heat flux through each face. Write `flux`."""

    kind = "viscous"
    order: ClassVar[Declared] = 2
    """Its order of accuracy, which `igfw plugins test` checks."""
    reach: ClassVar[Declared] = 1
    """How many cells it reads beyond the two that touch the face, apart from the gradient operator's."""
    stiffness: ClassVar[Declared] = 8.0
    """The fastest rate at which it damps any wave, in units of diffusivity / spacing². It limits the time step."""

    @abstractmethod
    def flux(self, cells: State, across: Sequence[Vector], gradient: Gradient, line: Line, gas: Gas) -> Flux:
        """Return the flux at the face after each cell, which igfw adds to the inviscid flux.

        - `cells`: the primitive variables along `line`.
        - `across`: the derivatives of the velocity across the line, at the cells. `across[k - 1]` is that in the
          direction of the velocity's component k.
        - `gradient`: the scheme's derivative along the line. Calling it on a velocity component costs nothing more if
          the reconstruction does so too.
        """
