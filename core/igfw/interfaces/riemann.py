from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from ..values.line import Line
from .base import Declared, Gas, Plugin
from .reconstruction import Faces
from .returns import checked
from .state import Flux, State


class RiemannSolver(Plugin):
    """The base class of a Riemann solver, which gives the inviscid flux between two states. Write `flux`."""

    kind = "flux"
    line_reach: ClassVar[Declared] = 0
    """How many cells `line_flux` reads beyond the two that touch the face."""

    @abstractmethod
    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        """Return the flux through a face, counted from left to right.

        `left` and `right` are the primitive states on its two sides. Their `u` is normal to the face, and their density
        and pressure are positive. `gas` is the case's equations, with properties such as `gas.gamma`.
        """

    def line_flux(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Flux:
        """Return the flux at the face after each cell of a line. By default it calls `flux` on the two `faces`.

        Override it as well as `flux` if the solver needs the time step, the spacing or the neighbouring `cells`.
        """
        return checked(self.flux, *faces, gas)
