from __future__ import annotations

from abc import abstractmethod
from typing import Any

from .base import Gas, Plugin
from .state import Conserved, State


class Source(Plugin):
    """A term on the right of the equations. Options of type `Profile` hold their values at the cell in `rate`."""

    kind = "source"

    @abstractmethod
    def rate(self, state: State, gas: Gas) -> Conserved:
        """What is added per unit volume and time, on the grid's own axes."""

    def check_case(self, case: Any) -> str | None:
        """The reason why it cannot serve this `Case`, if there is one."""
        return None
