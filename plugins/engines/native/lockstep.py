"""A pipeline for ranks that share a machine's memory. They hand on one tile at a time, so all of it stays in cache.

Each rank has a board that the others read. It holds, for each stage, the number of tiles that have been through it;
and then the boxes of the messages that leave. A line from another core's cache can take as long as a whole scan, so
each stage has a job before it that only asks for its boxes, a round ahead.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from igfw_plugins.support.execution.chain import Chain

from .assembly import Int, IrFunction
from .llvm import Frame
from .reals import CACHE_LINE
from .relay import Message, Relay
from .team import read_shared, system_yield, yield_core

MOST_BYTES = 1_300_000
"""Of scratch memory for the tiles in hand, if the chain can do with so few."""
_WORDS = 7  # in a row of the table of jobs


def lockstep(relay: Relay, chain: Chain) -> Lockstep | None:
    """None if the ranks share no memory."""
    # With enough tiles in hand, a rank has work while a carry goes along the chain and back.
    ranks = len(chain.bounds) - 1
    fitting = MOST_BYTES // (relay.size * relay.real.dtype.itemsize)
    rows = min(chain.everyone(max(2 * ranks, min(fitting, len(relay.stages) * ranks))))
    boards = chain.shared_memory(_box_starts(relay, rows)[1])
    return Lockstep(relay, chain, boards, rows) if boards else None


class Lockstep:
    def __init__(self, relay: Relay, chain: Chain, boards: list[np.ndarray], rows: int) -> None:
        stages = relay.stages
        this_place = chain.place
        starts = chain.everyone(_box_starts(relay, rows)[0])
        senders = chain.everyone({message.tag: turn for turn, stage in enumerate(stages) for message in stage.leaving})

        def boxed(message: Message, place: int) -> tuple[Message, np.ndarray]:
            size = len(message.vectors) * relay.width
            return message, np.ndarray((rows, size), relay.real.dtype, boards[place], starts[place][message.tag])

        arriving = [[boxed(message, message.places[0]) for message in stage.arriving] for stage in stages]
        leaving = [[boxed(message, this_place) for message in stage.leaving] for stage in stages]
        jobs = relay.jobs(rows, arriving, leaving, threads=1)
        stages[-1].steps[-1].set({"ahead": rows - 1})
        self._boards = boards
        self._counts = np.zeros((2, len(stages)), np.int64)
        worked, fetched = ([counts.ctypes.data + 8 * turn for turn in range(len(stages))] for counts in self._counts)

        def count(place: int, turn: int) -> int:
            return worked[turn] if place == this_place else int(boards[place].ctypes.data + 8 * turn)

        # A job may take its next tile once each of some counts has passed that tile's number by a lead.
        readers = {this_place, *(place for stage in stages for message in stage.leaving for place in message.places)}
        self._rows = []
        for turn, (stage, job) in enumerate(zip(stages, jobs, strict=True)):
            sources = {(message.places[0], senders[message.places[0]][message.tag]) for message in stage.arriving}
            waits = [(count(*source), 1) for source in [(this_place, turn - 1), *sources]]
            waits = waits if turn else [(count(place, len(stages) - 1), 1 - rows) for place in readers]
            fetcher = relay.fetcher(arriving[turn], leaving[turn])
            self._rows.append((job, worked[turn], np.array([(fetched[turn], 1)]), turn == len(stages) - 1))
            self._rows.append((fetcher, fetched[turn], np.array([*waits, (worked[turn], 0)]), False))
        table = [
            (job.frame.code, job.frame.address, job.counters.ctypes.data, done, waits.ctypes.data, len(waits), is_long)
            for job, done, waits, is_long in self._rows
        ]
        self._table = np.array(table, np.int64)
        self._frame = Frame(_marcher())
        self._frame.set({"table": self._table.ctypes.data, "stages": len(stages), "yield": system_yield()})
        self._frame.set({"worked": worked[0], "board": boards[this_place].ctypes.data})
        self._done = 0
        self._total = relay.planes * relay.tiles

    def run(self) -> None:
        """The counts go on from one pass to the next."""
        self._frame.call(self._frame.address, None, self._done, self._done + self._total)
        self._done += self._total


def _box_starts(relay: Relay, rows: int) -> tuple[dict[int, int], int]:
    """Where on a board the box for each tag starts, and where the last one ends."""
    starts = {}
    end = (8 * len(relay.stages) // CACHE_LINE + 2) * CACHE_LINE
    for message in (message for stage in relay.stages for message in stage.leaving):
        starts[message.tag] = end
        end += rows * len(message.vectors) * relay.width * relay.real.dtype.itemsize
    return starts, end


@cache
def _marcher() -> IrFunction:
    """Go round the jobs, until the tiles from `outer` up to `lane` have been through them all."""
    f = IrFunction()
    first = f.outer
    stop = f.lane
    stages = f.integer("stages")
    is_idle = f.variable("i64")
    lacking = f.variable("i64")

    def word(pointer: str, place: Int | int = 0) -> Int:
        return Int(f, f.load("i64", f.offset(pointer, place)))

    def publish() -> None:
        with f.loop(0, stages) as turn:
            count = word(f.argument("worked", "ptr"), turn)
            shown = f.offset(f.argument("board", "ptr"), turn)
            with f.when(f.less(word(shown), count)):
                f.do(f"store atomic i64 {count}, ptr {shown} release, align 8")

    with f.repeat() as end:
        f.leave_unless(f.less(word(f.argument("worked", "ptr"), stages - 1), stop), end)
        f.store("i64", 1, is_idle)
        with f.loop(0, stages * 2) as turn:
            row = f.offset(f.argument("table", "ptr"), turn * _WORDS)
            code, frame, share, count, waits = (f.load("ptr", f.offset(row, i)) for i in range(5))
            with f.when(f.less(0, word(row, 6))):  # once a round, before the longest job
                publish()
            tile = word(count)
            f.store("i64", tile + 1 - stop, lacking)
            with f.loop(0, word(row, 5)) as i:
                other = read_shared(f, f.load("ptr", f.offset(waits, i * 2)))
                f.store(
                    "i64", f.greatest(f.greatest(tile + word(waits, i * 2 + 1), first) - other, word(lacking)), lacking
                )
            with f.when(f.less(word(lacking), 1)):
                f.store("i64", tile - first, share)
                f.store("i64", tile - first + 1, f.offset(share, 1))
                f.do(f"call void {code}(ptr {frame}, ptr null, i64 0, i64 0)")
                f.store("i64", tile + 1, count)
                f.store("i64", 0, is_idle)
        with f.when(f.less(0, word(is_idle))):
            yield_core(f)  # there may be more ranks than cores
    publish()
    return f
