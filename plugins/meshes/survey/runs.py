"""A value for every cell of the grid, in memory that grows only with the solids' surfaces."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Runs:
    """Cells are numbered as in a flat array on (z, y, x). From each of `starts` on, they have one of `values`."""

    starts: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, slabs: Iterable[np.ndarray]) -> Runs:
        """From arrays that follow each other in that order."""
        starts = []
        values = []
        passed = 0
        for slab in map(np.ravel, slabs):
            changes = np.flatnonzero(np.append(True, slab[1:] != slab[:-1]))
            starts.append(passed + changes)
            values.append(slab[changes])
            passed += len(slab)
        return cls(np.concatenate(starts), np.concatenate(values))

    def __getitem__(self, numbers: np.ndarray) -> np.ndarray:
        return np.asarray(self.values[np.searchsorted(self.starts, numbers, "right") - 1])

    def replaced(self, numbers: np.ndarray, values: Any) -> Runs:
        """With other values in some cells."""
        starts = np.union1d(self.starts, np.append(numbers, numbers + 1))
        changed = self[starts]
        changed[np.searchsorted(starts, numbers)] = values
        return Runs(starts, changed)
