"""The grid in slabs, for passes that need whole lines.

Each rank is at home in a slab across the last axis. For sweeps along that axis the fields are transposed: exchanged so
that each rank holds a slab across the axis before. So the bytes that it sends grow with its volume.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from igfw.provisional import Block, Components, Executor, Field, Fields, Grid
from igfw_plugins.support.execution.machine import STRIP, aligned_zeros

from .messages import Post

T = TypeVar("T")


class Slabs:
    def __init__(self, grid: Grid, post: Post) -> None:
        self._grid = grid
        self._post = post
        self.far_axis = grid.dimensions - 1
        self._buffer = np.empty(0)
        self._transposed = dict[str, Field]()
        self._shares_whole_strips = grid.dimensions == 3 or math.ceil(grid.cells[0] / STRIP) >= post.size
        """Whether no strip of a field is split between ranks. Whole ones copy several times faster."""

    @staticmethod
    def most_ranks(grid: Grid) -> int:
        return min(grid.cells[-2:]) if grid.dimensions > 1 else 1

    def block(self, axis: int | None) -> Block:
        return self._slab(axis == self.far_axis, self._post.rank)

    def holders(self, axis: int | None) -> list[list[int]]:
        """As for blocks. No line is shared, and each rank has some of a 2-D grid's lines, or of a 3-D grid's planes."""
        alone = [self._post.rank]
        everyone = list(range(self._post.size))
        return [alone, alone, everyone] if self._grid.dimensions == 3 else [alone, everyone, alone]

    def along_far_axis(
        self, run: Callable[[Fields], T], fields: Fields, needs: Components, gives: Components, executor: Executor
    ) -> T:
        copies = self._transposed
        for name in (*needs, *gives):
            if name in fields and (name not in copies or copies[name].components != fields[name].components):
                copies[name] = executor.field(fields[name].components, self.far_axis)
        for name in filter(needs.get, needs):
            self._exchange(fields[name], copies[name], needs[name], outward=True)
        result = run(copies)
        for name in filter(gives.get, gives):
            self._exchange(fields[name], copies[name], gives[name], outward=False)
        return result

    def _slab(self, transposed: bool, rank: int) -> Block:
        axis = max(0, self.far_axis - transposed)
        size = self._post.size
        count = self._grid.cells[axis]
        unit = STRIP if axis == 0 and self._shares_whole_strips else 1
        start, stop = (min(count, math.ceil(count / unit) * r // size * unit) for r in (rank, rank + 1))
        return self._grid.whole().along(axis, range(start, stop))

    def _exchange(self, home: Field, transposed: Field, components: Sequence[int], outward: bool) -> None:
        """Copy a run of neighbouring components from the home slabs to the transposed ones, or back."""
        chosen = slice(components[0], components[-1] + 1)

        @contextmanager
        def part(is_transposed: bool, rank: int) -> Iterator[np.ndarray]:
            field = transposed if is_transposed else home
            cells = self._overlap(is_transposed, rank)
            if self._shares_whole_strips and hasattr(field, "in_memory_order") and not hasattr(field, "rescale"):
                yield field.in_memory_order(chosen, cells)
            else:
                values = field.read(chosen, cells)
                yield values
                field.write(values, chosen, cells)

        for distance in range(self._post.size):
            to = (self._post.rank + distance) % self._post.size
            source = (self._post.rank - distance) % self._post.size
            with part(not outward, to) as leaving, part(outward, source) as arriving:
                arriving[:] = self._swap(leaving, to, arriving.shape, source) if distance else leaving

    def _swap(self, leaving: np.ndarray, to: int, shape: tuple[int, ...], source: int) -> np.ndarray:
        # Packed by NumPy, a pair of ranks at a time: MPI's nested datatypes copy several times more slowly.
        size = math.prod(shape)
        if self._buffer.size < leaving.size + size:
            self._buffer = aligned_zeros(leaving.size + size)
        sent = self._buffer[: leaving.size]
        received = self._buffer[-size:]
        sent.reshape(leaving.shape)[:] = leaving
        self._post.swap(sent, to, received, source)
        return received.reshape(shape)

    def _overlap(self, transposed: bool, rank: int) -> tuple[slice, ...]:
        """The index, in one of this rank's blocks, of the cells that `rank` holds in its other block."""
        ours = self._slab(transposed, self._post.rank)
        theirs = self._slab(not transposed, rank)
        shared = (
            range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(ours.ranges, theirs.ranges, strict=True)
        )
        return Block(self._grid, tuple(shared)).within(ours)
