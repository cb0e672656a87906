"""The directions of a vector's components, of which equations may have more than the grid has axes."""

from __future__ import annotations

from collections.abc import Sequence

from igfw.plugin import State, Value, Vector


def first_vector(state: State) -> Sequence[int]:
    """Return the places of its components, if there is one. It is taken for the velocity."""
    return next(iter(state.variable_layout.vector_places), ())


def directions_from(axis: int, state: State) -> list[int]:
    """Return the axis of each component of a vector that has been turned to `axis`. Some may lie beyond the grid's."""
    count = len(first_vector(state)) or state.dimensions
    return [(axis + k) % count for k in range(count)]


def spreading(across: Sequence[State]) -> Value:
    """Return the first vector's divergence within a face, from the derivatives in each direction but the normal."""
    pairs = ((derivative, first_vector(derivative)) for derivative in across)
    return sum(derivative[places[k]] for k, (derivative, places) in enumerate(pairs, 1) if places)


def with_first_vector(state: State, vector: Sequence[Value] | Vector) -> State:
    parts = list(state)
    for place, part in zip(first_vector(state), vector, strict=False):
        parts[place] = part
    return state.like(parts)
