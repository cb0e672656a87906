from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from ..values.line import Line
from ..values.value import Value
from .base import Declared, Gas, Plugin
from .state import State


class Sensor(Plugin):
    """The base class of a shock sensor, which other plugins hold as an option. Write `sense`."""

    kind = "sensor"
    reach: ClassVar[Declared] = 1
    """How many cells to each side of a cell it reads."""

    @abstractmethod
    def sense(self, cells: State, line: Line, gas: Gas) -> Value:
        """Return a value at each cell, from 0 in smooth flow to 1 at a shock. `cells` holds the primitive variables."""
