from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from ..values.line import Line
from .base import Declared, Gas, Plugin
from .reconstruction import Faces
from .returns import checked
from .state import Flux, State


class RiemannSolver(Plugin):
    """The inviscid flux through a face."""

    kind = "flux"
    line_reach: ClassVar[Declared] = 0
    """How many cells `line_flux` reads beyond the two that touch the face."""

    @abstractmethod
    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        """The flux from left to right. `u` is normal to the face, and density and pressure are positive."""

    def line_flux(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Flux:
        """The same on a whole line. Override it to use the time step, the spacing or a sensor."""
        return checked(self.flux, *faces, gas)
