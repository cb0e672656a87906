"""The variables that a start must give."""

from __future__ import annotations

from igfw.internals import VELOCITIES, Physics


def flow_names(physics: Physics) -> tuple[str, ...]:
    """Those of the flow itself, without any fractions and scalars."""
    return tuple(physics.variable_layout.names or ("rho", *VELOCITIES[: physics.dimensions], "p"))


def required_and_vectors(physics: Physics) -> tuple[list[str], list[str]]:
    """The same, divided into those that must be given and the components of vectors, which start at 0."""
    names = flow_names(physics)
    parts = [i for places in physics.variable_layout.vector_places for i in places]
    return [name for i, name in enumerate(names) if i not in parts], [names[i] for i in parts]
