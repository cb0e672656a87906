"""The smooth solution of one conservation law on a periodic line: each value keeps its own speed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from igfw.plugin import outer_speeds
from igfw.provisional import Block, locating_plugin_errors, points

SAMPLES = 20_001


def along_characteristics(case: Any) -> Callable[[Block, float], dict[str, np.ndarray]]:
    (name,), (low, high) = case.physics.result_names, case.grid.x
    start = getattr(case.initial, name)

    def value_at(foot: np.ndarray) -> np.ndarray:
        return np.asarray(start(x=low + (foot - low) % (high - low), t=0.0) + 0 * foot)

    def speed_from(foot: np.ndarray) -> np.ndarray:
        with locating_plugin_errors():
            return np.asarray(
                outer_speeds(case.physics.state(lambda _: points(value_at(foot))), case.gas)[0] + 0 * foot
            )

    feet = np.linspace(low, high, SAMPLES)
    speeds = speed_from(feet)

    def solution(block: Block, time: float) -> dict[str, np.ndarray]:
        if (np.diff(feet + time * speeds) <= 0).any():
            return {}
        x = block.coordinates()["x"]
        room = 1e-3 * np.ptp(speeds)  # for the extremes that lie between the samples
        below, above = x - time * (speeds.max() + room), x - time * (speeds.min() - room)
        for _ in range(60):
            middle = 0.5 * (below + above)
            falls_short = middle + time * speed_from(middle) < x
            below, above = np.where(falls_short, middle, below), np.where(falls_short, above, middle)
        return {name: value_at(0.5 * (below + above))}

    return solution
