from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from ..values.functions import rarely, where
from ..values.line import Line
from .base import Declared, Gas, Plugin
from .reconstruction import Faces
from .state import Flux, State

if TYPE_CHECKING:
    from ..case.scheme import Scheme


class Convection(Plugin):
    """The whole inviscid flux of a line. The core closes the walls, and keeps the cells positive."""

    kind = "convection"
    if not TYPE_CHECKING:  # a plugin may declare it, or have an option of that name
        order: ClassVar[Declared]
        reads_normal: ClassVar[Declared]  # True if it allows for `line.normal`, which is provisional
    reach: ClassVar[Declared] = 0
    """How many cells it reads beyond the two that touch the face, apart from the scheme's parts."""
    uses: ClassVar[Declared] = None
    """Which of the scheme's recon, limiter, flux and correction it calls. By default igfw watches it to see."""
    default_parts: ClassVar[Declared] = {}
    """The recon, limiter, flux or correction for a case that names none, where that is not igfw's own default."""

    @abstractmethod
    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        """The flux at the face after each cell. `scheme` is the case's `Scheme`."""


def mirrored_at_walls(faces: Faces, line: Line) -> Faces:
    """The face states, with the outer one at a wall made the exact mirror image of the inner."""
    if line.walls is None:
        return faces
    low, high = line.walls
    left, right = faces
    mirrored: Faces = rarely(
        low | high, Faces(where(low, right.mirrored(), left), where(high, left.mirrored(), right)), faces
    )
    return mirrored
