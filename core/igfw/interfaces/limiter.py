from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, NamedTuple

from ..values.line import Line
from ..values.value import Condition
from .base import Declared, Gas, Plugin
from .reconstruction import Faces
from .state import State


class Limited(NamedTuple):
    """What a limiter's `limit` returns."""

    faces: Faces
    """The states on the two sides of each face, after limiting."""
    taken_over: Condition = False
    """Where the limiter replaced any of the reconstruction's values."""
    fallback: Faces | None = None
    """The states to try where those of `faces` are unphysical. If these are too, the cell's own state is used."""


class Limiter(Plugin):
    """The base class of a limiter, which replaces some reconstructed face states to capture shocks. Write `limit`."""

    kind = "limiter"
    reach: ClassVar[Declared] = 0
    """How many of the reconstruction's faces it reads to each side of a face."""
    cell_reach: ClassVar[Declared] = 0
    """How many cells it reads itself, beyond the two that touch the face."""

    @abstractmethod
    def limit(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Limited:
        """Return the limited face states, as a `Limited`.

        `faces` holds the reconstruction's states at the face after each cell, and `cells` the primitive variables along
        `line`.
        """
