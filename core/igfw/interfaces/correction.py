from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from ..values.line import Line
from .base import Declared, Gas, Plugin
from .reconstruction import Faces, Reconstruction
from .state import Flux, State


class Correction(Plugin):
    """The base class of a term that is added to the Riemann flux, for example to raise its order. Write `correct`."""

    kind = "correction"
    reach: ClassVar[Declared] = 0
    """How many cells it reads beyond the two that touch the face."""

    @abstractmethod
    def correct(self, faces: Faces, cells: State, recon: Reconstruction, line: Line, gas: Gas) -> Flux:
        """Return the flux to add at the face after each cell.

        `faces` holds the states that the Riemann solver is given, `cells` the primitive variables along `line`, and
        `recon` the scheme's reconstruction.
        """
