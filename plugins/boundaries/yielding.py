"""How a far field gives way to the gas that boundary layers and wakes displace.

A side that lets sound out answers a velocity u across it with the pressure ρ c u. At a low Mach number that is far more
than the stream can exert, so the side acts as a wall. It therefore learns the lasting part of that velocity, and adds
it to the stream's own. The pressure then returns to the stream's, while quick waves still leave.
"""

from __future__ import annotations

import numpy as np

from igfw.plugin import Gas, State, Value, minimum, sound_speed, sqrt, where

from .dynamic import Side

HEAD_ON = 0.5  # of the stream's speed: with more than this across it, a side is an inlet or an outlet
WAKE_LENGTH = 0.25  # of the side's breadth: the length over which an outlet follows a wake
MOST_AT_ONCE = 0.5  # of the memory's lag: one update takes up no more, which keeps it stable


def updated_offset(side: Side, stream: State, added: Value, dt: float, relaxation: float, gas: Gas) -> Value:
    """The side's memory after a time `dt`. `added` is the velocity across the side, beyond the stream's."""
    c = sound_speed(stream, gas)
    speed = sqrt(stream.velocity.dot(stream.velocity))
    is_outlet = stream.u < -HEAD_ON * speed
    is_yielding = (stream.u < HEAD_ON * speed) & (speed < c) & gas.is_viscous
    distance = where(is_yielding, (1 - (speed / c) ** 2) * c * (relaxation * dt), 0.0)

    # What enters again along the same side is the flow round a lifting body, which an open jet would weaken.
    areas = np.asarray(side.areas + 0.0 * added)
    one_way_share = abs(np.sum(areas * added)) / (np.sum(areas * abs(added)) + 1e-300)
    lag = where(is_outlet, added, one_way_share * added) - side.memory

    # A wake fills only part of an outlet. The side can follow it far sooner, and still send no plane wave back.
    uniform_lag = _median(np.asarray(lag), areas)
    wake_length = where(is_outlet, min(side.length, WAKE_LENGTH * side.breadth), side.length)
    uniform_change = minimum(distance / side.length, MOST_AT_ONCE) * uniform_lag
    return side.memory + uniform_change + minimum(distance / wake_length, MOST_AT_ONCE) * (lag - uniform_lag)


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    """It interpolates, so that it changes smoothly with the values, and alike in a mirror image."""
    order = np.argsort(values, axis=None)
    sorted_weights = weights.ravel()[order]
    middles = np.cumsum(sorted_weights) - 0.5 * sorted_weights
    return float(np.interp(0.5 * sorted_weights.sum(), middles, values.ravel()[order]))
