"""Finds a side that only repeats the cells inside, where subsonic flow from an inflow has to leave."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from igfw import Case
from igfw.plugin import Equations, sound_speed
from igfw.provisional import SIDES, Block, Piece, Stepper, with_profiles
from igfw_plugins.engines.tracing.symbols import symbolic_state


def choking(stepper: Stepper) -> list[str]:
    if isinstance(stepper.case.gas, Equations):
        return []
    case, flows = stepper.case, Counter[tuple[str, str]]()
    passive = {key: [_is_passive(case, piece) for piece in pieces] for key, pieces in case.boundary.sides()}
    open_pieces = [
        own
        for key, pieces in case.boundary.sides()
        for piece, own in zip(pieces, passive[key], strict=True)
        if not (piece.boundary.solid or piece.boundary.periodic)
    ]
    if all(open_pieces) or not any(open_pieces):
        return []
    for slab, cells in stepper.state.states():
        for axis, side in ((axis, side) for axis in range(case.grid.dimensions) for side in (0, 1)):
            if (end := side * (case.grid.cells[axis] - 1)) in slab.ranges[axis]:
                face, key = slab.along(axis, range(end, end + 1)), f"{case.grid.axes[axis]}_{SIDES[side]}"
                state = cells.like(part[face.within(slab)] for part in cells)
                speed, area = state.velocity[axis] * (2 * side - 1), case.domain.weights(face) / face.widths(axis)
                leaving, left = state.rho * speed * area, np.ones(face.shape, bool)
                for piece, is_passive in zip(getattr(case.boundary, key), passive[key], strict=True):
                    own = left & _covers(piece, face, axis, side, stepper.progress.time)
                    left &= ~own
                    if is_passive:
                        flows[key, "out"] += leaving[own & (speed > 0)].sum()
                        flows[key, "slow"] += leaving[own & (speed > 0) & (speed < sound_speed(state, case.gas))].sum()
                    elif not (piece.boundary.solid or piece.boundary.periodic):
                        flows["", "in"] -= leaving[own & (speed < 0)].sum()
    everyones = stepper.ranks.everyone(flows)
    entering = math.fsum(theirs["", "in"] for theirs in everyones)
    slow, out = (
        {key: math.fsum(theirs[key, kind] for theirs in everyones) for key in passive} for kind in ("slow", "out")
    )
    return [
        f"boundary.{key} only repeats the cells inside, but subsonic flow from an inflow leaves there. "
        "Nothing then holds the pressure, and the flow may choke; use pressure-outlet or far-field"
        for key in passive
        if entering > 0 and slow[key] > max(0.2 * entering, 0.5 * out[key]) and slow[key] > 0.5 * sum(out.values())
    ]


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
