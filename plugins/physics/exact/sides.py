"""Whether the sides of the box leave an exact solution alone."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import igfw.plugin
from igfw import Case
from igfw.internals import locating_plugin_errors, with_profiles
from igfw.plugin import State, exact_riemann, has_gas_waves, scales, where
from igfw.provisional import points

Places = Mapping[str, np.ndarray]
"""The coordinates and `t`, as arrays of one shape. Time runs along its first axis."""
StateAt = Callable[[Places], State]

TIMES = 61
POINTS_ALONG_SIDE = 23
NOTICEABLE = 1e-3  # of how much the solution varies
ROUND_OFF = 1e-9
JUST_INSIDE = 1e-6  # of the fastest wave's speed
ENDS = ("low", "high")


def places_on_side(case: Case, axis: int, end: int, time: float) -> dict[str, np.ndarray]:
    """Points on a side, at times from just after the start up to `time`."""
    shares = (np.arange(POINTS_ALONG_SIDE) + 0.4142) / POINTS_ALONG_SIDE  # off the round places at which formulas jump
    lines = [low + (high - low) * shares for low, high in case.grid.extents]
    lines[axis] = np.array([case.grid.extents[axis][end]], dtype=float)
    times = time * np.linspace(1e-3, 1, TIMES)
    return dict(zip(("t", *case.grid.axes), np.meshgrid(times, *lines, indexing="ij"), strict=True))


def side_name(case: Case, axis: int, end: int) -> str:
    return f"{case.grid.axes[axis]}_{ENDS[end]}"


def can_check_sides(case: Case) -> bool:
    """Which waves a side sends in is told by a Riemann problem."""
    return has_gas_waves(case.gas) or case.gas.offers("riemann")


def disturbing_side(case: Case, state_at: StateAt, time: float, variation: float, has_incoming: bool) -> str | None:
    """The first side that has sent a wave of its own into a solution by this time. Periodic ones are left out.

    `variation` is how much the solution varies, in its natural sizes. If it `has_incoming` waves, a side that only
    copies the cell at its edge cannot supply them.
    """
    tolerance = NOTICEABLE * min(variation, 1) + ROUND_OFF
    with np.errstate(all="ignore"), locating_plugin_errors():
        for axis in range(case.grid.dimensions):
            if not case.is_periodic(axis):
                for end in (0, 1):
                    if _largest_wave(case, axis, end, state_at, time, has_incoming) > tolerance:
                        return side_name(case, axis, end)
    return None


def _largest_wave(case: Case, axis: int, end: int, state_at: StateAt, time: float, has_incoming: bool) -> float:
    physics = case.physics.flow
    gas = physics.gas_along(axis)
    places = places_on_side(case, axis, end, time)
    inside = _turned_inward(state_at(places), axis, end)
    first = _turned_inward(state_at({**places, "t": 0 * places["t"]}), axis, end)

    ghost = inside
    for piece in reversed(getattr(case.boundary, side_name(case, axis, end))):
        options = {name: points(formula(**places) + 0 * places["t"]) for name, formula in piece.profiles().items()}
        boundary = with_profiles(piece.boundary, physics.turned_inward(options, axis, end))
        remembers = hasattr(piece.boundary, "remember") and piece.boundary.needs_memory(case)
        if remembers:
            given = _ghost_with_memory(case, boundary, inside, first, time, gas)
        else:
            given = physics.ghost(boundary, inside, inside)
        if has_incoming and not boundary.solid and all(map(np.array_equal, given, inside)):
            given = physics.ghost(boundary, first, first)
        ghost = where(points(piece.where(**places) + 0 * places["t"]) != 0, given, ghost) if piece.where else given

    entering = exact_riemann(ghost, inside, gas, JUST_INSIDE * physics.signal_speed(inside, axis))
    sizes = np.array([abs(part) for part in (entering - inside) / scales(inside, gas)])
    return float(np.nan_to_num(sizes).max())


def _ghost_with_memory(case: Case, boundary: Any, inside: State, first: State, time: float, gas: Any) -> State:
    """The side takes its memory from the start, and carries it over the whole time in one step."""
    length = max(high - low for low, high in case.grid.extents)
    start, now = (
        igfw.plugin.Side(state, state, [0.0 * state] * state.dimensions, 0.0, length) for state in (first, inside)
    )
    memory = boundary.remember(now._replace(memory=boundary.start(start, gas)), time, gas)
    ghost: State = boundary.outside(now._replace(memory=memory), gas)
    return ghost


def _turned_inward(state: State, axis: int, end: int) -> State:
    turned = state.rotated(axis)
    return turned.mirrored() if end else turned
