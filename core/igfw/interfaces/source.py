from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from .base import Gas, Plugin
from .state import Conserved, State

if TYPE_CHECKING:
    from ..case.model import Case


class Source(Plugin):
    """The base class of a source term, on the right-hand side of the equations. Write `rate`.

    While `rate` runs, options of type `Profile` hold their values at the cell. Set `stiff = True` to have the term
    solved in each cell apart from the Runge–Kutta stages.
    """

    kind = "source"
    if not TYPE_CHECKING:  # True, or an option of that name, has it solved in each cell apart from the stages
        stiff: ClassVar[bool]
        rests_in_shocks: ClassVar[bool]  # likewise, to leave out the cells inside a captured shock

    @abstractmethod
    def rate(self, state: State, gas: Gas) -> Conserved:
        """Return the mass, momentum and energy that are added at one cell, per unit volume and time.

        The velocity of `state`, and the momentum of the result, are along the grid's own axes, x first.
        """

    def check_case(self, case: Case) -> str | None:
        """Return the reason why this source cannot be used in this case, or None if it can."""
        return None
