"""Stops a run in which subsonic flow from an inflow leaves through a side that only repeats the cells inside.

Nothing then holds the pressure. That does no harm while only waves pass, but friction or heating makes it run away.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from igfw import Case, InputError, Simulation
from igfw.internals import SIDES, Piece, failure, with_profiles
from igfw.plugin import Observer, State, is_gas_flow
from igfw.provisional import Block, CaseTable, Stepper, Turn
from igfw_plugins.physics.equations.relations import acoustic_speed
from igfw_plugins.support.tracing.symbols import symbolic_state

WATCHED = "watches_outlets"  # in a run's progress. One that was stored without it is let run on
BOX = "all sides"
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


class OutletRecord(NamedTuple):
    """What is remembered of an outlet from one look to the next."""

    since: float
    """The time from which gas has been leaving, with no strong wave."""
    drift: float
    """How much the sound wave that enters, p − ρ c u, has changed."""
    p: float
    speed: float
    impedance: float
    greatest_speed: float


class DuctCheck(CaseTable):
    """It adds no key to `[boundary]`, and refuses a duct with friction before the run."""

    key = "boundary"
    rank = 33

    @classmethod
    def check_start(cls, stepper: Stepper) -> None:
        case = stepper.case
        if not (has_inflow_and_outflow(case) and case.gas.is_viscous):
            return
        has_friction = any(side.name == "no-slip" for side in case.boundaries)
        if not has_friction or _count_holding_sides(case) > 1:  # one is the inlet, and another holds the pressure
            return
        if outlets := list(_slow_outlets(stepper)):
            problem = "is a zero-gradient outflow, but subsonic flow from an inflow leaves there, along walls with "
            raise InputError(f"{problem}friction. Nothing would hold the pressure. {REMEDY}", f"boundary.{outlets[0]}")


class Outlets(Observer):
    name = "outlets"
    priority = Turn.JUDGING
    knows_ranks = True

    def set_up(self, simulation: Simulation) -> None:
        if not simulation.is_resumed:
            simulation.stepper.progress.extras[WATCHED] = 1

    def step(self, simulation: Simulation) -> None:
        stepper = simulation.stepper
        grid = simulation.case.grid
        extras = stepper.progress.extras
        if WATCHED not in extras or simulation.steps % max(grid.cells):
            return
        outlets = _slow_outlets(stepper)
        for key, _ in simulation.case.boundary.sides():
            names = [f"{key}.{name}" for name in OutletRecord._fields]
            stored = [extras.pop(name) for name in names if name in extras]
            if (outlet := outlets.get(key)) is None:
                continue
            crossing_time = max(high - low for low, high in grid.extents) / outlet.sound_speed
            record = _updated(OutletRecord(*stored) if stored else None, outlet, simulation.time, crossing_time)
            extras |= zip(names, record, strict=True)
            if abs(record.drift) > MOST_DRIFT * record.impedance * record.greatest_speed:
                problem = (
                    f"the pressure at boundary.{key} has drifted by {record.drift:.3g}. Subsonic flow from an "
                    "inflow leaves there, and as that side is a zero-gradient outflow, nothing holds the pressure"
                )
                simulation.events.failure = failure(stepper.progress, problem, f"{REMEDY}.")


def _updated(last: OutletRecord | None, outlet: Outlet, time: float, crossing_time: float) -> OutletRecord:
    impedance = outlet.rho * outlet.sound_speed
    now = OutletRecord(time, 0.0, outlet.p, outlet.speed, impedance, outlet.speed)
    if last is None:
        return now
    now = now._replace(drift=last.drift, greatest_speed=max(last.greatest_speed, outlet.speed))
    if abs(outlet.p - last.p) > SUDDEN * impedance * outlet.sound_speed:
        return now
    if time - last.since <= SETTLING * crossing_time:
        return now._replace(since=last.since)
    # With the impedance of either look alone, passing waves would add up to a drift.
    change = (outlet.p - last.p) - 0.5 * (impedance + last.impedance) * (outlet.speed - last.speed)
    return now._replace(since=last.since, drift=last.drift + change)


def _count_holding_sides(case: Case) -> int:
    """How many sides are open and give a state of their own, somewhere."""
    sides = (pieces for _, pieces in case.boundary.sides())
    return sum(any(_is_open(piece) and not _is_passive(case, piece) for piece in pieces) for pieces in sides)


def has_inflow_and_outflow(case: Case) -> bool:
    if not is_gas_flow(case.gas):
        return False
    pieces = (piece for _, side in case.boundary.sides() for piece in side)
    return {_is_passive(case, piece) for piece in pieces if _is_open(piece)} == {True, False}


def _slow_outlets(stepper: Stepper) -> dict[str, Outlet]:
    """The passive sides through which most of what enters leaves again, slower than sound.

    All ranks must ask together.
    """
    case = stepper.case
    sums = Counter[tuple[str, str]]()  # by the key of a side, or BOX, and the name of what is summed
    for key, piece, state, speed, area in _open_faces(stepper):
        leaving = state.rho * speed * area
        if not _is_passive(case, piece):
            sums[BOX, "entering"] -= leaving[speed < 0].sum()
            continue
        c = acoustic_speed(state, case.gas)
        is_slow = (speed > 0) & (speed < c)
        sums[BOX, "leaving"] += leaving[speed > 0].sum()
        sums[key, "slow"] += leaving[is_slow].sum()
        for name, values in zip(("area", *Outlet._fields), (1.0, state.p, speed, state.rho, c), strict=True):
            sums[key, name] += (values * area)[is_slow].sum()
    everyones = stepper.ranks.everyone(sums)

    def total(key: str, name: str) -> float:
        return math.fsum(theirs[key, name] for theirs in everyones)

    if total(BOX, "entering") <= 0:
        return {}
    least = max(0.2 * total(BOX, "entering"), 0.5 * total(BOX, "leaving"))
    keys = (key for key, _ in case.boundary.sides() if total(key, "slow") > least)
    return {key: Outlet(*(total(key, name) / total(key, "area") for name in Outlet._fields)) for key in keys}


def _open_faces(stepper: Stepper) -> Iterator[tuple[str, Piece, State, np.ndarray, np.ndarray]]:
    """For each open piece of a side: the cells along it, their speed outwards, and the areas that it covers."""
    case = stepper.case
    for slab, cells in stepper.state.states():
        for axis, side in ((axis, side) for axis in range(case.grid.dimensions) for side in (0, 1)):
            if (end := side * (case.grid.cells[axis] - 1)) not in slab.ranges[axis]:
                continue
            face = slab.along(axis, range(end, end + 1))
            key = f"{case.grid.axes[axis]}_{SIDES[side]}"
            state = cells.like(part[face.within(slab)] for part in cells)
            areas = case.mesh.weights(face) / face.widths(axis)
            is_left = np.ones(face.shape, bool)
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
