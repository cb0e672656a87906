from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from ..values.line import Line
from ..values.value import Value
from .base import Declared, Gas, Plugin
from .state import State


class Sensor(Plugin):
    """Tells shocks from smooth flow, for other plugins that hold it as an option."""

    kind = "sensor"
    reach: ClassVar[Declared] = 1
    """How many cells to each side of a cell it reads."""

    @abstractmethod
    def sense(self, cells: State, line: Line, gas: Gas) -> Value:
        """At each cell, from 0 in smooth flow to 1 at a shock."""
