from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from ..values.line import Line
from ..values.value import Value
from .base import Declared, Plugin


class Filter(Plugin):
    """The base class of a filter, which removes the shortest waves after each step. Write `filter`.

    igfw applies it along each axis, in a way that conserves the totals and keeps density and pressure positive.
    """

    kind = "filter"
    if not TYPE_CHECKING:  # a plugin may declare it, or have an option of that name
        order: ClassVar[Declared]
    reach: ClassVar[Declared] = 1
    """How many cells to each side of a cell the explicit part of the formula reads."""
    implicit: ClassVar[Declared] = False
    """Whether it solves a system of equations along the line."""

    @abstractmethod
    def filter(self, w: Value, line: Line) -> Value:
        """Return the filtered values of `w`, which is one conserved variable along the line."""
