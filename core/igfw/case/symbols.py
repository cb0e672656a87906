"""Runs plugins on symbols, to see what they read without running a case."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..interfaces.physics import Physics
from ..interfaces.state import State
from ..values.lane import Lane, Port
from ..values.line import TracedLine
from ..values.vector import Vector, flatten
from ..values.walk import post_order

ACROSS = "across"


def symbolic_state(physics: Physics, name: str) -> State:
    return physics.state(lambda i: Lane("input", data=Port(name, i)))


def symbolic_line(dimensions: int, ghosts: int, periodic: bool = False) -> TracedLine:
    others = range(1, dimensions)
    return TracedLine(
        2 * ghosts,
        ghosts,
        periodic,
        Lane("number", data="spacing"),
        dt=Lane("number", data="step"),
        sideways=tuple(Lane("number", data=f"spacing{k}") for k in others),
        across=[Vector(Lane("input", data=Port(ACROSS, 3 * k + i)) for i in range(dimensions)) for k in others],
    )


def inputs_of(formula: Callable[[], Any]) -> set[Port] | None:
    """What a formula's result depends on. None if it cannot be traced; the run itself will then say why."""
    try:
        roots = [value for value in flatten(formula()) if isinstance(value, Lane)]
    except Exception:
        return None
    return {lane.data for lane in post_order(roots, lambda lane: lane.args) if lane.op == "input"}
