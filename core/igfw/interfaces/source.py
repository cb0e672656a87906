from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from .base import Gas, Plugin
from .state import Conserved, State

if TYPE_CHECKING:
    from ..case.model import Case


class Source(Plugin):
    """A term on the right of the equations. Options of type `Profile` hold their values at the cell in `rate`."""

    kind = "source"
    if not TYPE_CHECKING:  # True, or an option of that name, has it solved in each cell apart from the stages
        stiff: ClassVar[bool]
        rests_in_shocks: ClassVar[bool]  # likewise, to leave out the cells inside a captured shock

    @abstractmethod
    def rate(self, state: State, gas: Gas) -> Conserved:
        """What is added per unit volume and time, on the grid's own axes."""

    def check_case(self, case: Case) -> str | None:
        """The reason why it cannot serve this `Case`, if there is one."""
        return None
