"""Formulas on NumPy arrays, as the numpy engine runs them and as checks try them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from igfw.internals import holding
from igfw.plugin import Line
from igfw.provisional import Data, Step, each, points

is_interpreted = ContextVar("is_interpreted", default=False)


def interpreting() -> AbstractContextManager[object]:
    """Ask formulas to compile nothing for arrays, so that `print` and a debugger work in all of their code."""
    return holding(is_interpreted, True)


@dataclass(frozen=True)
class ArrayLine(Line):
    """A line whose values are NumPy arrays of shape (cells + 2 ghosts, lines)."""

    @property
    def index(self) -> Data:
        return points(np.arange(-self.ghosts, self.cells + self.ghosts, dtype=float)[:, None])

    def table(self, numbers: Sequence[float] | np.ndarray) -> Data:
        return self._with_ghosts(self._checked_table(numbers)[:, None])

    def _scan(
        self, step: Step, start: Any, values: Any, reverse: bool, first: Sequence[Any], last: Sequence[Any]
    ) -> tuple[Any, Any]:
        skipped = self.ghosts if self.periodic else 0
        rows = [*first, *[values] * (self.rows - len(first) - len(last)), *last[::-1]]
        direction = -1 if reverse else 1
        cells = list(enumerate(rows, skipped))[::direction]

        def at(cell: int, bundle: Any) -> Any:
            return each(lambda value: value[cell] if getattr(value, "ndim", 0) == 2 else value, bundle)

        carry = at(cells[0][0], start)
        visited = []
        for cell, row in cells:
            carry = step(carry, at(cell, row))
            visited.append(carry)

        def stack(*parts: Data) -> np.ndarray:
            plain = [np.asarray(part) for part in parts]
            kind = np.result_type(*{part.dtype for part in plain})
            stacked = np.empty((len(plain), max(part.size for part in plain)), kind)
            for row, part in zip(stacked, plain, strict=True):
                row[:] = part
            return self._with_ghosts(stacked)

        return each(stack, *visited[::direction]), carry

    def _with_ghosts(self, rows: np.ndarray) -> np.ndarray:
        return points(rows[np.arange(-self.ghosts, len(rows) + self.ghosts) % len(rows)] if self.periodic else rows)
