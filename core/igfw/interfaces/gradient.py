from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from ..values.line import Line
from ..values.value import Value
from .base import Declared, Plugin


class Gradient(Plugin):
    """A first derivative along a line."""

    kind = "gradient"
    order: ClassVar[Declared] = 1
    reach: ClassVar[Declared] = 1
    """How many cells to each side the explicit part of the formula reads."""
    implicit: ClassVar[Declared] = False
    """Whether it solves along the line, so that every cell depends on every other."""
    linear: ClassVar[Declared] = True

    @abstractmethod
    def derivative(self, w: Value, line: Line) -> Value:
        """The derivative of `w` at every cell, times the spacing."""
