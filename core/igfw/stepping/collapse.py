"""Ends a run whose step has shrunk so far that it would never finish."""

from __future__ import annotations

import math

import numpy as np

from ..case.model import Case
from ..values.value import Data
from .progress import Progress
from .state import StoredState

MAX_STALLED_STEPS = 1000


def has_collapsed(case: Case, progress: Progress, dt: float, until: float) -> bool:
    """Count the stalled steps. A cell near vacuum can shrink the step and then recover, so a deep fall must last."""
    end = case.time.end if until == math.inf else max(until, case.time.end)
    is_stalled = dt < 1e-4 * progress.largest_dt and end - progress.time > 1e7 * dt
    progress.stalled_steps = progress.stalled_steps + 1 if is_stalled else 0
    never_arrives = case.time.max_steps is None and math.isfinite(until) and until + dt == until
    is_lost_in_round_off = not progress.time + 1e-3 * dt > progress.time
    return progress.stalled_steps > MAX_STALLED_STEPS or never_arrives or is_lost_in_round_off


def fastest_cell(case: Case, stored: StoredState) -> tuple[float, str]:
    """Return the largest signal speed on this rank, and that cell's state and place in words."""
    found = []
    for slab, state in stored.states():
        speeds: list[Data] = [case.physics.signal_speed(state.rotated(axis), axis) for axis in range(state.dimensions)]
        speed = case.mesh.filled(slab, np.max(np.broadcast_arrays(state[0], *speeds)[1:], axis=0), 0.0)
        index, place = slab.first(speed == speed.max())
        first = f"{case.physics.result_names[0]} = {state[0][index]:.3g}"
        found.append((speed[index], f"the fastest wave has the speed {speed[index]:.3g} in {place}, where {first}"))
    return max(found, key=lambda cell: cell[0])
