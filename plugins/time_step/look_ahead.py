"""Looks at what the expressions in t will do during a step, since the stages see them only at a few moments."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from igfw.case.grid import Block
from igfw.expression import Expression

SAMPLES = 32
MOST_PROBES = 512
_MOMENTS = np.linspace(0, 1, SAMPLES + 1)
_SIMPSON = np.array([1, *[4, 2] * (SAMPLES // 2 - 1), 4, 1]) / (3 * SAMPLES)
_MISSED = _SIMPSON - np.bincount([0, SAMPLES // 2, SAMPLES], [1 / 6, 2 / 3, 1 / 6])
"""The weights of what three moments miss of the mean over a step."""


class Foresight:
    def __init__(self, watched: Sequence[tuple[Expression, Block]]) -> None:
        """Each block is that of the whole grid, so that all ranks see the same."""
        self._watched = [(formula, _probes(block)) for formula, block in watched]

    def __bool__(self) -> bool:
        return bool(self._watched)

    def followable(self, time: float, dt: float, minds_jumps: bool = True) -> float:
        """`dt`, halved until the stages can follow. A sudden change is only closed in on, as no step can follow it."""
        for halvings in range(8):
            is_calm = (self._is_calm(*pair, time, dt, minds_jumps and halvings < 4) for pair in self._watched)
            if all(is_calm):
                break
            dt /= 2
        return dt

    def _is_calm(
        self, formula: Expression, at: dict[str, np.ndarray], time: float, dt: float, minds_jumps: bool
    ) -> bool:
        # Just inside the step, so that a switch at the moment of a frame is not seen from both sides.
        values = np.nan_to_num(formula(**at, t=time + dt * (1e-9 + (1 - 2e-9) * _MOMENTS[:, None])), posinf=0, neginf=0)
        changes, size = np.abs(np.diff(values, axis=0)), np.abs(values).max(axis=0).sum()
        variation = changes.sum(axis=0)
        jumps = changes.max(axis=0) > 0.45 * variation
        if minds_jumps and variation[jumps].sum() > 0.1 * size:
            return False
        missed = np.abs((_MISSED[:, None] * values).sum(axis=0))
        return bool(missed[~jumps].sum() <= 1e-3 * variation.sum() + 1e-9 * size and _is_resolved(values, size))


def _is_resolved(values: np.ndarray, size: float) -> bool:
    """Whole periods of a wave can average out at three moments too, but they turn often."""
    slopes = np.diff(values, axis=0)
    turns = (slopes[1:] * np.sign(slopes[:-1]) < -1e-9 * size / values.shape[1]).sum(axis=0)
    return bool((turns <= 1).mean() > 0.9)


def _probes(block: Block) -> dict[str, np.ndarray]:
    """Some cells, spread evenly with no pattern that could fall in step with the grid's."""
    cells = int(np.prod(block.shape))
    count = min(cells, MOST_PROBES, max(64, cells // 32))
    numbers = np.arange(cells) if count == cells else (np.arange(count) * 0.6180339887498949 % 1 * cells).astype(int)
    index = np.unravel_index(numbers, block.shape)
    return {name: np.broadcast_to(values, block.shape)[index] for name, values in block.coordinates().items()}
