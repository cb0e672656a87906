"""The expressions of a run that change in time, each with some of the cells at which it is used."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from igfw.provisional import Block, Expression, Operator

from .switches import Switch, switches_in

MOST_POINTS = 512
LOOKS = 32
"""Into how many parts a span of time is cut, again and again, to find a switch."""
MOST_ZOOMS = 12  # each is by 16, so these reach the last digits of the time


class Timed:
    def __init__(self, formula: Expression, block: Block) -> None:
        self._formula = formula
        self._at = _sample_points(block)
        switches = [switch for switch in switches_in(formula) if "t" in switch.variables]
        self.switches = [switch for switch in switches if switch.variables == {"t"}]
        """Those that act everywhere at once."""
        self.fronts = [switch for switch in switches if switch.variables != {"t"}]
        """Those that reach each cell at a time of its own."""

    def values(self, times: np.ndarray) -> np.ndarray:
        """On the axes (time, cell)."""
        return np.asarray(np.nan_to_num(self._formula(**self._at, t=times[:, None]), posinf=0, neginf=0))

    def first_change(self, switches: Sequence[Switch], start: float, end: float) -> float | None:
        """The first time at which one of some switches has changed its position, to the last bit."""
        found = None
        for gap in (switch.gap for switch in switches if switch.gap and switch.variables == {"t"}):
            end = _brief_crossing(gap, start, end) or end
        while switches:
            times = np.linspace(start, end, LOOKS + 1)
            positions = (np.nan_to_num(switch.position(**self._at, t=times[:, None])) for switch in switches)
            has_changed = np.any([(position != position[:1]).any(axis=1) for position in positions], axis=0)
            first = int(has_changed.argmax())
            if not first or (times[first - 1], times[first]) == (start, end):
                break
            start, end = times[first - 1 : first + 1].tolist()
            found = end
        return found


def _brief_crossing(gap: Callable[..., Any], start: float, end: float) -> float | None:
    """A time at which a function of t has changed its sign, if it does so only between two of the first looks."""
    for _ in range(MOST_ZOOMS):
        times = np.linspace(start, end, LOOKS + 1)
        gaps = np.nan_to_num(gap(t=times))
        if (has_crossed := gaps * gaps[0] < 0).any():
            return float(times[has_crossed.argmax()])
        nearest = int(np.abs(gaps).argmin())
        around = slice(max(nearest - 1, 0), nearest + 2)
        if abs(gaps[nearest]) >= np.ptp(gaps[around]):
            break
        start, end = times[around][[0, -1]]
    return None


def timed_expressions(operator: Operator) -> list[Timed]:
    """They are looked at in cells of the whole grid, so that all ranks see the same."""
    grid = operator.case.grid
    whole = operator.case.grid.whole()
    found = [Timed(formula, whole) for formula in operator.changing]
    for edge in (edge for pair in operator.edges for edge in pair):
        beyond = grid.cells[edge.axis] if edge.side else -1
        found += [Timed(formula, whole.along(edge.axis, range(beyond, beyond + 1))) for formula in edge.changing]
    return found


def _sample_points(block: Block) -> dict[str, np.ndarray]:
    """Some cells, spread evenly with no pattern that could fall in step with the grid's."""
    cells = int(np.prod(block.shape))
    count = min(cells, MOST_POINTS, max(64, cells // 32))
    numbers = np.arange(cells) if count == cells else (np.arange(count) * 0.6180339887498949 % 1 * cells).astype(int)
    index = np.unravel_index(numbers, block.shape)
    return {name: np.broadcast_to(values, block.shape)[index] for name, values in block.coordinates().items()}
