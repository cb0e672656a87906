"""The grid in blocks, cut along y and z. The ranks share their lines, so what each sends grows with its surface.

x is left whole, so that a row is summed by one rank, and the totals have the same bits on any number of them.
"""

from __future__ import annotations

import os
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from igfw.provisional import Block, Grid, line_order

from .messages import FIRST_FREE, Post

T = TypeVar("T")
MEMORY_FOLDER = Path("/dev/shm")
_yield_core = getattr(os, "sched_yield", lambda: None)


def best_cuts(grid: Grid, ranks: int, thinnest: int) -> tuple[int, int] | None:
    """The numbers of blocks along y and z that have the least surface, if any leave them thick enough."""
    _, rows, planes = (*grid.cells, 1, 1)[:3]
    pairs = ((count, ranks // count) for count in range(1, ranks + 1) if ranks % count == 0)
    fitting = [
        cuts
        for cuts in pairs
        if all(n == 1 or cells // n >= thinnest for n, cells in zip(cuts, (rows, planes), strict=True))
    ]

    def surface(cuts: tuple[int, int]) -> int:
        along_y, along_z = cuts
        return (along_y > 1) * along_y * planes + (along_z > 1) * along_z * rows

    return min(fitting, key=surface, default=None)


class Blocks:
    far_axis = None

    def __init__(self, grid: Grid, post: Post, cuts: tuple[int, int]) -> None:
        self._grid = grid
        self._chains = dict[int | None, RankChain]()
        plane, row = divmod(post.rank, cuts[0])
        members = [plane * cuts[0] + k for k in range(cuts[0])], [k * cuts[0] + row for k in range(cuts[1])]
        self._members = dict(enumerate([[post.rank], *members]))
        for axis, ranks in self._members.items():
            if len(ranks) > 1:
                self._chains[axis] = RankChain(
                    post, ranks, [grid.cells[axis] * k // len(ranks) for k in range(len(ranks) + 1)]
                )

    def block(self, axis: int | None) -> Block:
        block = self._grid.whole()
        for cut, chain in self._chains.items():
            block = block.along(cut or 0, range(*chain.bounds[chain.place : chain.place + 2]))
        return block

    def chain(self, axis: int | None) -> RankChain | None:
        return self._chains.get(axis)

    def holders(self, axis: int | None) -> list[list[int]]:
        """In the totals of a pass: the ranks that share this one's lines, and those whose lines and planes follow."""
        planes, cells, lines = (self._members[2 - dim] for dim in line_order(axis or 0))
        return [cells, lines, planes]


class RankChain:
    """A `Chain`. Its messages are small, as they hold the ends of a batch of lines."""

    def __init__(self, post: Post, members: Sequence[int], bounds: Sequence[int]) -> None:
        self._post = post
        self._members = members
        self.bounds = bounds
        self.place = members.index(post.rank)

    def send(self, values: np.ndarray, place: int, tag: int) -> Any:
        return self._post.comm.Isend(values, self._members[place], FIRST_FREE + tag)

    def receive(self, values: np.ndarray, place: int, tag: int) -> Any:
        return self._post.comm.Irecv(values, self._members[place], FIRST_FREE + tag)

    def wait(self, requests: list[Any]) -> None:
        while not MPI.Request.Testall(requests):
            _yield_core()  # there may be more ranks than cores

    def everyone(self, value: T) -> list[T]:
        return self._post.among(self._members, value)

    def shared_memory(self, size: int) -> list[np.ndarray] | None:
        """Through files that are removed once all have mapped them. MPI's own windows could only be freed together."""
        path = MEMORY_FOLDER / f"igfw-{uuid.uuid4().hex}"
        blocks = []
        offer = []
        try:
            with suppress(OSError):  # the folder may be missing, or full
                path.touch(0o600)
                offer.append((path, path.write_bytes(bytes(size))))
            if not all(offers := self.everyone(offer)):
                return None
            with suppress(OSError, ValueError):  # another machine's file is not here
                blocks = [np.memmap(file, np.uint8, "r+" if file == path else "r", shape=n) for ((file, n),) in offers]
            return list(blocks) if all(self.everyone(bool(blocks))) else None
        finally:
            with suppress(OSError):
                path.unlink()
