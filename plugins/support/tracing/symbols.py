"""Runs plugins on symbols, to see what they read without running a case."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from igfw import Case
from igfw.internals import Physics, inviscid_flux
from igfw.plugin import State, Vector
from igfw.provisional import NOW, Port, flatten

from .lane import Lane
from .line import TracedLine
from .walk import post_order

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
    return _leaves(formula, "input")


def numbers_of(formula: Callable[[], Any]) -> set[str] | None:
    """The same for the line's numbers, by name, such as `step`."""
    return _leaves(formula, "number")


def _leaves(formula: Callable[[], Any], op: str) -> set[Any] | None:
    try:
        roots = [value for value in flatten(formula()) if isinstance(value, Lane)]
    except Exception:
        return None
    return {lane.data for lane in post_order(roots, lambda lane: lane.args) if lane.op == op}


def convection_looks_across(case: Case) -> bool:
    """Whether the scheme reads the velocity's derivatives across the line."""
    cells = case.physics.convected(symbolic_state(case.physics, NOW))
    line = symbolic_line(case.grid.dimensions, case.scheme.ghosts)
    inputs = inputs_of(lambda: inviscid_flux(case.scheme, cells, line, case.gas))
    return inputs is None or any(port.array == ACROSS for port in inputs)
