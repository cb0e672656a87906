"""Fields of which each of a rank's blocks has its own copy, so that they never travel between ranks."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ..case.grid import Block
from ..interfaces.passes import Field, Runner
from .executor import Executor
from .ranks import Fields


class BlockFields:
    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._by_axis: dict[int | None, dict[str, Field]] = {axis: {} for axis in (None, executor.far_axis)}

    def add(self, sizes: Mapping[str, int]) -> list[tuple[Block, Fields]]:
        """Make fields with these numbers of components. Return each block with its copies, the home block first."""
        for axis, fields in self._by_axis.items():
            fields |= {name: self._executor.field(size, axis) for name, size in sizes.items() if size}
        return [(self._executor.blocks[axis], fields) for axis, fields in self._by_axis.items()]

    def for_pass(self, axis: int | None) -> Fields:
        return self._by_axis[axis if axis in self._by_axis else None]


class RunnerOnMesh:
    """A runner that is also given the fields of its block, and that has the cells inside bodies filled first."""

    def __init__(self, runner: Runner, block_fields: Fields, fill_bodies: Callable[[Fields], None] | None) -> None:
        self._runner = runner
        self._block_fields = block_fields
        self._fill_bodies = fill_bodies
        self.sums = runner.sums
        self.peaks = runner.peaks

    def prepare(self) -> None:
        self._runner.prepare()

    def __call__(self, fields: Fields, numbers: Mapping[str, float]) -> np.ndarray:
        if self._fill_bodies:
            self._fill_bodies(fields)
        totals = self._runner({**fields, **self._block_fields}, numbers)
        # An engine that does not trace learns these names only by running the pass.
        self.sums = self._runner.sums
        self.peaks = self._runner.peaks
        return totals
