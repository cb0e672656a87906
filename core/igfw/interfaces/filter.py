from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from ..values.line import Line
from ..values.value import Value
from .base import Declared, Plugin


class Filter(Plugin):
    """Removes the shortest waves after each step. The core keeps the totals, and keeps the cells positive."""

    kind = "filter"
    if not TYPE_CHECKING:  # a plugin may declare it, or have an option of that name
        order: ClassVar[Declared]
    reach: ClassVar[Declared] = 1
    """How many cells to each side of a cell the explicit part of the formula reads."""
    implicit: ClassVar[Declared] = False
    """Whether it solves along the line."""

    @abstractmethod
    def filter(self, w: Value, line: Line) -> Value:
        """One conserved variable, filtered along the line."""
