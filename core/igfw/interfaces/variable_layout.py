"""Which variables a case has."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, NamedTuple

from ..context import holding


class VariableLayout(NamedTuple):
    dimensions: int
    fluids: tuple[Any, ...] = ()
    """What the equations know of each. An ideal gas has none."""
    scalars: tuple[str, ...] = ()
    law: Any = None
    """The gas, if it has an equation of state of its own; or the equations, if they are not Euler's."""
    names: tuple[str, ...] = ()
    """The variables of equations other than Euler's."""
    vectors: tuple[tuple[int, ...], ...] = ()
    """The places, among those, of each vector's components."""

    @property
    def is_gas(self) -> bool:
        """Whether a state has a density, a velocity and a pressure in their usual places."""
        return not self.names

    @property
    def vector_places(self) -> tuple[Sequence[int], ...]:
        return self.vectors if self.names else (range(1, 1 + self.dimensions),)

    @property
    def shares(self) -> int:
        """How many fluids have fractions of their own. The last one takes the rest."""
        return max(len(self.fluids) - 1, 0)

    @property
    def flow(self) -> VariableLayout:
        return self._replace(scalars=())

    def length(self, is_conserved: bool) -> int:
        if self.names:
            return len(self.names)
        return self.dimensions + 2 + 2 * self.shares + len(self.scalars) + (is_conserved and self.shares > 0)


_in_hand: ContextVar[tuple[Any, ...]] = ContextVar("in_hand", default=())
arguments_in_hand = _in_hand.get
"""The state and the gas of the plugin's method that is running, if any."""


def calling_with(state: Any, gas: Any) -> AbstractContextManager[object]:
    """While a plugin runs, so that a state that it builds from a list of parts gets the case's variables."""
    return holding(_in_hand, (state, gas))


def layout_for(length: int, is_conserved: bool) -> VariableLayout:
    layouts = (state.variable_layout for state in arguments_in_hand()[:1])
    return next((layout for layout in layouts if layout.length(is_conserved) == length), VariableLayout(length - 2))


def flow_in(dimensions: int) -> VariableLayout:
    layouts = (state.variable_layout.flow for state in arguments_in_hand()[:1])
    return next((layout for layout in layouts if layout.dimensions == dimensions), VariableLayout(dimensions))
