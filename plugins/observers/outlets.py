"""Stops a run in which subsonic flow from an inflow leaves through a side that only repeats the cells inside.

Nothing then holds the pressure. That does no harm while only waves pass, but friction or heating makes it run away.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from igfw import Case, InputError
from igfw.plugin import Equations, Observer, State, sound_speed
from igfw.provisional import SIDES, Block, Piece, Stepper, failure, with_profiles
from igfw_plugins.engines.tracing.symbols import symbolic_state

WATCHED = "watches_outlets"  # in a run's progress. One that was stored without it is let run on
SETTLING = 2
"""For so many crossings of sound the flow must have been leaving, before its drift counts. A blast has left by then."""
SUDDEN = 0.02
"""Of ρ c²: a greater change in pressure between two looks is a strong wave on its way out."""
MOST_DRIFT = 0.1
"""Of ρ c u: how far the sound wave that enters may change, for which nothing outside gives a reason."""
REMEDY = "Make it a pressure-outlet, with the pressure outside; or far-field or nscbc, which also let sound out"


class Outlet(NamedTuple):
    """The means over the gas that leaves a side slower than sound."""

    p: float
    speed: float
    rho: float
    sound_speed: float


class Outlets(Observer):
    name, priority, knows_ranks = "outlets", 31, True

    def set_up(self, simulation: Any) -> None:
        case = simulation.case
        if getattr(simulation, "is_resumed", False):
            return
        simulation.stepper.progress.extras[WATCHED] = 1
        has_friction = case.gas.is_viscous and any(side.name == "no-slip" for side in case.boundaries)
        for key in _slow_outlets(simulation.stepper) if has_friction else ():
            problem = "only repeats the cells inside, but subsonic flow from an inflow leaves there, along walls with "
            raise InputError(f"{problem}friction. Nothing would hold the pressure. {REMEDY}", f"boundary.{key}")

    def step(self, simulation: Any) -> None:
        stepper, grid = simulation.stepper, simulation.case.grid
        extras = stepper.progress.extras
        if WATCHED not in extras or simulation.steps % max(grid.cells):
            return
        outlets = _slow_outlets(stepper)
        for key, _ in simulation.case.boundary.sides():
            names = [f"{key}.{name}" for name in ("since", "drift", "p", "speed")]
            before = [extras.pop(name) for name in names if name in extras]
            if (outlet := outlets.get(key)) is None:
                continue
            since, drift, p, speed = before or (simulation.time, 0.0, outlet.p, outlet.speed)
            impedance = outlet.rho * outlet.sound_speed
            crossing = max(high - low for low, high in grid.extents) / outlet.sound_speed
            if abs(outlet.p - p) > SUDDEN * impedance * outlet.sound_speed:
                since = simulation.time
            elif simulation.time - since > SETTLING * crossing:
                drift += (outlet.p - p) - impedance * (outlet.speed - speed)
            extras |= zip(names, (since, drift, outlet.p, outlet.speed), strict=True)
            if abs(drift) > MOST_DRIFT * impedance * outlet.speed:
                problem = (
                    f"the pressure at boundary.{key} has drifted by {drift:.3g}. Subsonic flow from an inflow leaves "
                    "there, and as that side only repeats the cells inside, nothing holds the pressure"
                )
                simulation.events.failure = failure(stepper.progress, problem, f"{REMEDY}.")


def has_inflow_and_outflow(case: Case) -> bool:
    if isinstance(case.gas, Equations):
        return False
    pieces = (piece for _, own in case.boundary.sides() for piece in own)
    return {_is_passive(case, piece) for piece in pieces if _is_open(piece)} == {True, False}


def _slow_outlets(stepper: Stepper) -> dict[str, Outlet]:
    """The passive sides through which most of what enters leaves again, slower than sound.

    All ranks must ask together.
    """
    case, sums = stepper.case, Counter[tuple[str, str]]()
    for key, piece, state, speed, area in _open_faces(stepper):
        leaving = state.rho * speed * area
        if not _is_passive(case, piece):
            sums["", "in"] -= leaving[speed < 0].sum()
            continue
        c = sound_speed(state, case.gas)
        is_slow = (speed > 0) & (speed < c)
        sums["", "out"] += leaving[speed > 0].sum()
        sums[key, "slow"] += leaving[is_slow].sum()
        for name, values in zip(("area", *Outlet._fields), (1.0, state.p, speed, state.rho, c), strict=True):
            sums[key, name] += (values * area)[is_slow].sum()
    everyones = stepper.ranks.everyone(sums)

    def total(key: str, name: str) -> float:
        return math.fsum(theirs[key, name] for theirs in everyones)

    least = max(0.2 * total("", "in"), 0.5 * total("", "out")) if total("", "in") > 0 else math.inf
    keys = (key for key, _ in case.boundary.sides() if total(key, "slow") > least)
    return {key: Outlet(*(total(key, name) / total(key, "area") for name in Outlet._fields)) for key in keys}


def _open_faces(stepper: Stepper) -> Iterator[tuple[str, Piece, State, np.ndarray, np.ndarray]]:
    """For each open piece of a side: the cells along it, their speed outwards, and the areas that it covers."""
    case = stepper.case
    for slab, cells in stepper.state.states():
        for axis, side in ((axis, side) for axis in range(case.grid.dimensions) for side in (0, 1)):
            if (end := side * (case.grid.cells[axis] - 1)) not in slab.ranges[axis]:
                continue
            face, key = slab.along(axis, range(end, end + 1)), f"{case.grid.axes[axis]}_{SIDES[side]}"
            state = cells.like(part[face.within(slab)] for part in cells)
            areas, is_left = case.domain.weights(face) / face.widths(axis), np.ones(face.shape, bool)
            for piece in getattr(case.boundary, key):
                is_covered = is_left & _covers(piece, face, axis, side, stepper.progress.time)
                is_left &= ~is_covered
                if _is_open(piece):
                    yield key, piece, state, state.velocity[axis] * (2 * side - 1), areas * is_covered


def _is_open(piece: Piece) -> bool:
    return not (piece.boundary.solid or piece.boundary.periodic)


def _covers(piece: Piece, face: Block, axis: int, side: int, time: float) -> np.ndarray:
    at = face.coordinates() | {face.grid.axes[axis]: face.grid.extents[axis][side]}
    return np.broadcast_to(piece.where(**at, t=time) != 0 if piece.where else True, face.shape)


def _is_passive(case: Case, piece: Piece) -> bool:
    mirror, edge = (symbolic_state(case.physics.flow, name) for name in ("mirror", "edge"))
    try:
        ghost = with_profiles(piece.boundary, dict.fromkeys(piece.profiles(), mirror.p)).ghost(mirror, edge, case.gas)
        return all(a is b for a, b in zip(ghost, edge, strict=True))
    except Exception:  # the run itself will say why
        return False
