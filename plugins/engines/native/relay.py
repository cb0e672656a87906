"""The stages of a pass along shared lines, and the messages between them. A pipeline takes the tiles through these."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np

from igfw_plugins.support.execution.machine import aligned_zeros

from .arithmetic import Simd
from .assembly import Int, IrFunction
from .llvm import Frame
from .reals import Real
from .team import Job


class Move(Enum):
    UNPACK = "from a box to the scratch memory"
    FETCH = "a box into this core's cache, to be read"
    CLAIM = "the same, to be written"
    PACK = "from the scratch memory to a box"


class Message(NamedTuple):
    vectors: Sequence[int]
    """Where in a tile's scratch memory they lie."""
    places: Sequence[int]
    """In the chain, of those that it goes to or comes from."""
    tag: int


@dataclass
class RelayStage:
    steps: list[Frame]
    arriving: list[Message] = field(default_factory=list)
    leaving: list[Message] = field(default_factory=list)


Mail = list[tuple[Message, np.ndarray]]
"""Each message with its box, which has a row for each tile in hand."""


@dataclass
class Relay:
    stages: Sequence[RelayStage]
    real: Real
    width: int
    size: int
    """The numbers of scratch memory that a tile needs."""
    planes: int
    tiles: int
    """In each plane."""

    def __post_init__(self) -> None:
        for stage in self.stages:
            stage.arriving = [message for message in stage.arriving if message.vectors]
            stage.leaving = [message for message in stage.leaving if message.vectors]

    def new_rows(self, rows: int, size: int) -> np.ndarray:
        return aligned_zeros(rows * size, self.real.dtype).reshape(rows, size)

    def jobs(self, rows: int, arriving: Sequence[Mail], leaving: Sequence[Mail], threads: int) -> list[Job]:
        """For each stage, one that unpacks what has arrived, does the work, and packs what is to leave."""
        ring = self.new_rows(rows, -(-self.size // self.real.strip) * self.real.strip)
        self._kept: list[object] = [ring, arriving, leaving]
        jobs = []
        for stage, inward, outward in zip(self.stages, arriving, leaving, strict=True):
            steps = [*self._movers(inward, Move.UNPACK), *stage.steps, *self._movers(outward, Move.PACK)]
            jobs.append(Job(steps, self.planes, self.tiles, self.width, threads, ring))
        return jobs

    def fetcher(self, inward: Mail, outward: Mail) -> Job:
        """A job that only asks for a tile's rows of some boxes, which lie in another core's cache."""
        steps = self._movers(inward, Move.FETCH) + self._movers(outward, Move.CLAIM)
        return Job(steps, self.planes, self.tiles, self.width, 1)

    def _movers(self, mail: Mail, move: Move) -> list[Frame]:
        frames = [Frame(_mover(self.real, self.width, move)) for _ in mail]
        for frame, (message, box) in zip(frames, mail, strict=True):
            self._kept.append(offsets := np.array(message.vectors, np.int64))
            frame.set({"box": box.ctypes.data, "offsets": offsets.ctypes.data, "count": len(offsets)})
            frame.set({"tiles": self.tiles, "rows": len(box)})
        return frames


@cache
def _mover(real: Real, width: int, move: Move) -> IrFunction:
    """Between some vectors of a tile's scratch memory and its row of a box."""
    f = IrFunction(real)
    simd = Simd(f, width)
    count = f.integer("count")
    row = (f.outer * f.integer("tiles") + f.lane // width).apply("urem", f.integer("rows"))
    with f.loop(0, count) as i:
        offset = Int(f, f.load("i64", f.assign(f"getelementptr i64, ptr {f.argument('offsets', 'ptr')}, i64 {i}")))
        in_scratch = f.offset("%scratch", offset)
        boxed = f.offset(f.argument("box", "ptr"), (row * count + i) * width)
        if move in (Move.FETCH, Move.CLAIM):
            f.call("void", "llvm.prefetch.p0", ("ptr", boxed), ("i32", int(move is Move.CLAIM)), ("i32", 2), ("i32", 1))
        else:
            source, target = (in_scratch, boxed) if move is Move.PACK else (boxed, in_scratch)
            simd.store(simd.load(source), target)
    return f
