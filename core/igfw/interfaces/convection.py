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
    """The base class of a family of schemes, which gives the whole inviscid flux along a line. Write `flux`.

    It may call the scheme's reconstruction, limiter and Riemann solver, or ignore them. igfw itself stops any flow
    through walls, and keeps the cells' density and pressure positive.
    """

    kind = "convection"
    if not TYPE_CHECKING:  # a plugin may declare it, or have an option of that name
        order: ClassVar[Declared]
        reads_normal: ClassVar[Declared]  # True if it allows for `line.normal`, which is provisional
    reach: ClassVar[Declared] = 0
    """How many cells it reads beyond the two that touch the face, not counting what the scheme's parts read."""
    uses: ClassVar[Declared] = None
    """Which of `"recon"`, `"limiter"`, `"flux"` and `"correction"` it calls. By default igfw finds that out."""
    default_parts: ClassVar[Declared] = {}
    """The parts to use where the case names none, in place of igfw's defaults, as in `{"recon": "muscl"}`."""

    @abstractmethod
    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        """Return the inviscid flux at the face after each cell.

        `cells` holds the primitive variables along `line`. `scheme` has the case's other plugins, such as
        `scheme.recon` and `scheme.flux`. Call their methods through `checked`.
        """


def mirrored_at_walls(faces: Faces, line: Line) -> Faces:
    """Return the face states with the outer state at each wall replaced by the mirror image of the inner one.

    A convection plugin calls this before its Riemann solver, so that the solver sees an exact wall.
    """
    if line.walls is None:
        return faces
    low, high = line.walls
    left, right = faces
    mirrored: Faces = rarely(
        low | high, Faces(where(low, right.mirrored(), left), where(high, left.mirrored(), right)), faces
    )
    return mirrored
