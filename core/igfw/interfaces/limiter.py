from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, NamedTuple

from ..values.line import Line
from ..values.value import Condition
from .base import Declared, Gas, Plugin
from .reconstruction import Faces
from .state import State


class Limited(NamedTuple):
    """A limiter's answer."""

    faces: Faces
    taken_over: Condition = False
    """Where the limiter replaced any of the reconstruction's values."""
    fallback: Faces | None = None
    """States to try, before the cell's own, where those of `faces` are unphysical."""


class Limiter(Plugin):
    """Captures shocks by replacing some of a reconstruction's face states."""

    kind = "limiter"
    reach: ClassVar[Declared] = 0
    """How many of the reconstruction's faces it reads to each side of a face."""
    cell_reach: ClassVar[Declared] = 0
    """How many cells it reads itself, beyond the two that touch the face."""

    @abstractmethod
    def limit(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Limited:
        """Choose the face states, given the reconstruction's."""
