"""What the terms and a mesh of revolution tell each other. A hoop is a direction that goes round the axis."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from igfw.plugin import Line, State, Vector
from igfw.provisional import Data, OnLine
from igfw_plugins.support.directions import directions_from, first_vector

CURVATURES = "curvatures"
"""The name under which a line is supplied with them."""


@runtime_checkable
class HasHoopStress(Protocol):
    def hoop_stress(self, on: OnLine) -> Data:
        """Formulas: return a flux term's tension at the cells, in the directions that go round the axis."""


def hoop_curvatures(line: Line) -> tuple[Data, ...]:
    """Return 1 / r at the cells, once for each hoop."""
    return tuple((line.supplied or {}).get(CURVATURES, ()))


def hoop_directions(state: State, axis: int, hoops: int) -> list[int]:
    """Return the axis of each component of the first vector, turned to `axis`. A gas's are followed by its hoops."""
    directions = directions_from(axis, state)
    return directions + list(range(len(directions), state.dimensions + hoops))


def hoop_strains(state: State, axis: int, hoops: int, strain: Data) -> Vector:
    """Return the rate at which the hoops stretch in each of those directions, or no rate at all if there is no vector.

    `strain` is the radial velocity over the radius.
    """
    if not (hoops and first_vector(state)):
        return Vector(())
    round_axis = range(state.dimensions, state.dimensions + hoops)
    return Vector(strain if direction in round_axis else 0 for direction in hoop_directions(state, axis, hoops))


def radial_velocity(state: State, axis: int) -> Data:
    """Return that of a state that has been turned to `axis`, or 0 if it has no vector."""
    places = first_vector(state)
    return state[places[directions_from(axis, state).index(state.dimensions - 1)]] if places else 0
