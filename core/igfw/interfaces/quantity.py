from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

from ..registry.groups import provided
from ..values.line import Line
from ..values.value import Value
from .base import Gas, Plugin
from .state import State


class Quantity(Plugin):
    """A variable that follows from the state. Its name serves wherever a variable is named."""

    kind = "quantity"

    @abstractmethod
    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        """At one cell, on the grid's own axes. `gradients[axis]` holds each variable's derivative along that axis."""

    def _read(self, line: Line) -> Value:
        return provided("igfw.internals", "read_quantity", [])(self, line)
