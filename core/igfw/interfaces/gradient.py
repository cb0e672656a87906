from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from ..values.line import Line
from ..values.value import Value
from .base import Declared, Plugin


class Gradient(Plugin):
    """The base class of a first derivative along a line, which other plugins hold as an option. Write `derivative`."""

    kind = "gradient"
    order: ClassVar[Declared] = 1
    """Its order of accuracy, which `igfw plugins test` checks."""
    reach: ClassVar[Declared] = 1
    """How many cells to each side the explicit part of the formula reads."""
    implicit: ClassVar[Declared] = False
    """Whether it solves a system of equations along the line, so that every cell depends on every other."""
    linear: ClassVar[Declared] = True
    """Whether the result is a linear function of the data."""

    @abstractmethod
    def derivative(self, w: Value, line: Line) -> Value:
        """Return the derivative of `w` at every cell, times the spacing.

        For example, the central difference of second order is `0.5 * (shift(w, 1) - shift(w, -1))`.
        """
