"""Traces a pass into its three parts: what it gathers, the ghost cells of that, and its body."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

from igfw.internals import locating_plugin_errors
from igfw.provisional import Data, Outcome, Pass

from .access import EDGES, Tracing
from .inputs import recording_inputs
from .lane import number
from .line import TracedLine
from .walk import post_order

PADDED = "padded"
"""The array of the gathered values with their ghost cells, which the body reads."""
MIRROR, NEAREST = "mirror", "nearest"
"""The arrays of the gathered values from which a ghost cell is made."""


class TracedPass(NamedTuple):
    gathered: dict[int, Data]
    """By their components in PADDED. Only what the body reads is kept, with whatever its ghost cells are made from."""
    ghosts: list[list[Data]]
    """For each end of the lines, the same values at a ghost cell."""
    outcome: Outcome
    inputs: dict[str, Any]
    """The `Input` behind each of the numbers that neither the pass nor its caller gives."""


def traced_pass(recipe: Pass, cells: int, along: bool = False) -> TracedPass:
    """Tracing finds the plugins' mistakes. `along` is that of a `TracedLine`."""
    access = Tracing()
    with locating_plugin_errors(), recording_inputs() as inputs:
        gathered = recipe.gather(access)

        def lines(name: str) -> list[Data]:
            return [access.read(name, i) for i in range(len(gathered))]

        line = TracedLine(cells, recipe.ghosts, recipe.periodic, access.number("spacing"), along)
        outcome = recipe.body(access, line, lines(PADDED))
        outcome = Outcome(_as_lanes(outcome.stores), _as_lanes(outcome.sums), _as_lanes(outcome.peaks))
        ghosts = [
            recipe.ghost(edge, lines(MIRROR), lines(NEAREST), partial(access.read, name))  # type: ignore[misc]
            for edge, name in zip(recipe.edges, EDGES, strict=False)
        ]
        used = list[int]()
        wanted = _components(outcome.values(), PADDED)
        while wanted != set(used):
            used = sorted(wanted)
            wanted |= _components([side[i] for side in ghosts for i in used], MIRROR, NEAREST)
        kept, *ends = ([number(values[i]) for i in used] for values in (gathered, *ghosts))
    return TracedPass(dict(zip(used, kept, strict=True)), ends, outcome, inputs)


def _as_lanes(values: dict[Any, Data]) -> dict[Any, Data]:
    """An input that has met no symbol yet must still be recorded."""
    return {key: number(value) for key, value in values.items()}


def _components(values: list[Data], *arrays: str) -> set[int]:
    """Those of some arrays that the values depend on."""
    lanes = post_order([*map(number, values)], lambda lane: lane.args)
    return {lane.data.component for lane in lanes if lane.op == "input" and lane.data.array in arrays}
