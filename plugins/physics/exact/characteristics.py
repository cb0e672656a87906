"""The solution of one conservation law on a periodic line, until a shock forms: each value keeps its own speed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from igfw import Case
from igfw.internals import locating_plugin_errors
from igfw.plugin import outer_speeds
from igfw.provisional import Block, points
from igfw_plugins.physics.initial.keys import StartKeys

SAMPLES = 20_001
STEPS_BETWEEN = 8
HALVINGS = 60


def along_characteristics(case: Case) -> Callable[[Block, float], dict[str, np.ndarray]]:
    (name,) = case.physics.result_names
    low, high = case.grid.x
    start = getattr(case.table(StartKeys), name)

    def value_at(foot: np.ndarray) -> np.ndarray:
        return np.asarray(start(x=low + (foot - low) % (high - low), t=0.0) + 0 * foot)

    def speed_of(value: np.ndarray) -> np.ndarray:
        with locating_plugin_errors():
            return np.asarray(outer_speeds(case.physics.state(lambda _: points(value)), case.gas)[0] + 0 * value)

    # A jump in the start holds every value between its two sides, and each of those has its characteristic too.
    samples = np.linspace(low, high, SAMPLES)
    feet = np.linspace(low, high, STEPS_BETWEEN * (SAMPLES - 1) + 1)
    speeds = speed_of(np.interp(feet, samples, value_at(samples)))

    def solution(block: Block, time: float) -> dict[str, np.ndarray]:
        if (np.diff(feet + time * speeds) <= 0).any():
            return {}
        x = block.coordinates()["x"]
        room = 1e-3 * np.ptp(speeds)  # for the extremes that lie between the samples
        below, above = _bisected(
            lambda foot: foot + time * speed_of(value_at(foot)) < x,
            x - time * (speeds.max() + room),
            x - time * (speeds.min() - room),
        )
        # Where the start is smooth these two values are one. At a jump, x lies in the fan between them.
        first, _ = _bisected(lambda value: below + time * speed_of(value) < x, value_at(below), value_at(above))
        return {name: first}

    return solution


def _bisected(
    falls_short: Callable[[np.ndarray], np.ndarray], start: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The two sides of the place between `start` and `end` at which a condition stops holding."""
    for _ in range(HALVINGS):
        middle = 0.5 * (start + end)
        is_short = falls_short(middle)
        start, end = np.where(is_short, middle, start), np.where(is_short, end, middle)
    return start, end
