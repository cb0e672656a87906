from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from igfw_plugins.equations.fluids import with_bounded_shares
from igfw_plugins.equations.impedance import stabilised
from igfw_plugins.equations.relations import Gas

from ..values.functions import rarely, shift, where
from ..values.line import Line
from .base import Declared, Plugin
from .limiter import Limited
from .reconstruction import Faces
from .state import Flux, State, is_physical


class Convection(Plugin):
    """The whole inviscid flux of a line. The core closes the walls, and keeps the cells positive."""

    kind = "convection"
    if not TYPE_CHECKING:  # a plugin may declare it, or have an option of that name
        order: ClassVar[Declared]
    reach: ClassVar[Declared] = 0
    """How many cells it reads beyond the two that touch the face, apart from the scheme's parts."""
    uses: ClassVar[Declared] = None
    """Which of the scheme's recon, limiter, flux and correction it calls. By default igfw watches it to see."""
    default_parts: ClassVar[Declared] = {}
    """The recon, limiter, flux or correction for a case that names none, where that is not igfw's own default."""

    @abstractmethod
    def flux(self, cells: State, scheme: Any, line: Line, gas: Gas) -> Flux:
        """The flux at the face after each cell. `scheme` is the case's `Scheme`."""


def physical_faces(limited: Limited, cells: State, line: Line) -> Faces:
    """The face states, each unphysical one replaced by the limiter's fallback, or else by its cell's.

    With several fluids it also bounds their fractions, and keeps sound waves stable at their interfaces.
    """
    own = Faces(cells, shift(cells, 1))
    left, right = map(with_bounded_shares, limited.faces, own)
    faces = Faces(*stabilised(left, right, cells, line))
    good = [is_physical(state) for state in faces]
    spare = own
    if limited.fallback is not None:
        pairs = zip(map(with_bounded_shares, limited.fallback, own), own, strict=True)
        spare = Faces(*(where(is_physical(state), state, cell) for state, cell in pairs))
    total = sum(faces.left) + sum(faces.right)
    is_nan = total != total
    mended = where(is_nan & line.keep_nan, faces, Faces(*map(where, good, faces, spare)))
    failed = (*(where(is_good, 0.0, 1.0) for is_good in good), where(is_nan, 1.0, 0.0))
    faces, failed = rarely(~(good[0] & good[1]), (mended, failed), (faces, 0.0))
    for name, count in zip(("left_fallbacks", "right_fallbacks", "nan_faces"), failed, strict=True):
        line.count(name, count)
    return faces


def mirrored_at_walls(faces: Faces, line: Line) -> Faces:
    """The face states, with the outer one at a wall made the exact mirror image of the inner."""
    if line.walls is None:
        return faces
    (low, high), (left, right) = line.walls, faces
    mirrored: Faces = rarely(
        low | high, Faces(where(low, right.mirrored(), left), where(high, left.mirrored(), right)), faces
    )
    return mirrored
