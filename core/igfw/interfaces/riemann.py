from __future__ import annotations

from abc import abstractmethod

from ..physics.gas import Gas
from ..physics.state import Flux, State
from .base import Plugin


class RiemannSolver(Plugin):
    """The inviscid flux through a face."""

    kind = "flux"

    @abstractmethod
    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        """The flux from left to right. `u` is normal to the face, and density and pressure are positive."""
