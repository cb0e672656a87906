"""What the discretisation asks about a case's equations, so that it need not know which variables there are."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ..values.value import Condition, Value
from ..values.vector import Vector
from .boundary import Boundary
from .state import Conserved, State


class Physics(Protocol):
    """The hook `igfw_physics` gives one for each case. It is provisional."""

    @property
    def gas(self) -> Any:
        """What plugins are given as `gas`."""

    @property
    def conserved_names(self) -> Sequence[str]:
        """The names of the variables that are stored."""

    @property
    def result_names(self) -> Sequence[str]:
        """The names of the variables that every result holds."""

    @property
    def readable_names(self) -> tuple[str, ...]:
        """The names of the variables that an expression may read, where it is given any."""

    @property
    def default_parts(self) -> Mapping[str, str]:
        """The parts of the scheme for a case that names none, where the usual ones do not serve."""

    def state(self, part: Callable[[int], Value]) -> State:
        """Make a state from its parts, by number."""

    def variables(self, part: Callable[[int], Value], is_rate: bool = False) -> Conserved:
        """Make the conserved variables, or their rates of change, from the stored ones."""

    def stored(self, variables: Conserved) -> list[Any]:
        """The inverse of `variables`."""

    def primitive(self, variables: Conserved) -> State: ...

    def conserved(self, state: State) -> Conserved: ...

    def results(self, state: State) -> dict[str, Any]:
        """The variables of `result_names`."""

    def convected(self, state: State) -> State:
        """The part of a state that the scheme sees. A term gives the fluxes of the rest."""

    def gas_along(self, axis: int) -> Any:
        """What the plugins on a line along this axis are given as `gas`."""

    def velocity(self, state: State) -> Vector:
        """The velocity whose derivatives across a line the plugins can read. It may have no components."""

    def signal_speed(self, state: State, axis: int) -> Value:
        """The greatest speed of a wave along an axis, for a state that has been turned to it."""

    def with_nonconservative_terms(self, rate: Conserved, now: Conserved) -> Conserved:
        """The rate of change from differences of fluxes, with any terms that are not in conservation form."""

    def clipped(self, variables: Conserved) -> Conserved:
        """The variables without the round-off by which they can leave their ranges; or the argument itself."""

    def is_sound(self, variables: Conserved) -> Condition:
        """Where a cell is physical."""

    def bounds(self, stored: np.ndarray) -> Iterable[tuple[str, np.ndarray, Any, Any]]:
        """For naming a cell that is not: each variable's name and values, and the limits that it lies between."""

    def filler_state(self) -> State:
        """Any sound state, for cells that hold no gas."""

    def ghost(self, boundary: Boundary, mirror: State, edge: State) -> State:
        """A ghost cell's whole state, from a boundary plugin."""

    def turned_inward(self, options: dict[str, Any], axis: int, side: int) -> dict[str, Any]:
        """A boundary's options, with any vector in the frame whose first axis points inwards from that side."""

    def refused_values(self, option: str, options: Mapping[str, Any], wall_axis: int | None) -> tuple[Any, str]:
        """Where an option of a boundary, or of a wall across an axis, has a wrong value; and what it must be."""
