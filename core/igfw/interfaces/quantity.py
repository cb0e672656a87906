from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

from ..registry.groups import provided
from ..values.line import Line
from ..values.value import Value
from .base import Gas, Plugin
from .state import State


class Quantity(Plugin):
    """The base class of a field that follows from the state, such as the Mach number. Write `value`.

    Its name can then be used wherever a variable is named, as in `output.fields` or `igfw plot --variable`.
    """

    kind = "quantity"

    @abstractmethod
    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        """Return the quantity at one cell.

        The velocity of `state` is along the grid's own axes, x first. `gradients[axis]` holds each variable's
        derivative along that axis, so `gradients[0].p` is dp/dx.
        """

    def _read(self, line: Line) -> Value:
        return provided("igfw.internals", "read_quantity", [])(self, line)
