from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from igfw.interfaces.base import Declared, Plugin
from igfw.interfaces.reconstruction import Faces, Reconstruction
from igfw.interfaces.state import Flux, State
from igfw.values.line import Line
from igfw_plugins.equations.relations import Gas


class Correction(Plugin):
    """A term that is added to the Riemann flux."""

    kind = "correction"
    reach: ClassVar[Declared] = 0
    """How many cells it reads beyond the two that touch the face."""

    @abstractmethod
    def correct(self, faces: Faces, cells: State, recon: Reconstruction, line: Line, gas: Gas) -> Flux:
        """The term at the face after each cell. `faces` are the states that the Riemann solver gets."""
