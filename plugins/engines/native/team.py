"""Shares a pass's tiles among threads. A tile's result does not depend on which thread takes it."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from igfw_plugins.support.execution.machine import aligned_zeros

from .assembly import Int, IrFunction
from .llvm import Frame, compiled, target

_SHARE = 8  # words between two threads' counters, which must not share a cache line
_POLLS = 20_000


class Team:
    """Threads, each with scratch memory of its own.

    Between jobs the helpers poll for a few milliseconds before they sleep. Threads that slept after every sweep
    would be woken late, and schedulers tend to wake them on the core that is already busy.
    """

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads - 1, "igfw") if threads > 1 else None
        self._helpers: dict[int, Future[None]] = {}
        self._scratch = [aligned_zeros(0)] * threads
        self._addresses = np.zeros(threads, np.int64)
        self._board = np.zeros(3 * _SHARE, np.int64)
        self.scratch = 0
        """The address of the first thread's."""
        self.calls: list[Any] | None = None
        """While a step is being recorded, each pass adds its call."""

    @contextmanager
    def recording(self) -> Iterator[list[Any]]:
        self.calls = []
        try:
            yield self.calls
        finally:
            self.calls = None

    def reserve(self, size: int) -> None:
        if size > len(self._scratch[0]):
            self._scratch = [aligned_zeros(size) for _ in range(self.threads)]
            self._addresses[:] = [scratch.ctypes.data for scratch in self._scratch]
            self.scratch = int(self._addresses[0])

    def run(self, job: Job) -> None:
        job.counters[:] = job.shares
        if not self._pool:
            job.frame.call(job.frame.address, self.scratch, 0, 0)
            return
        leader, _ = self._frames
        for thread in range(1, self.threads):
            if thread not in self._helpers or self._helpers[thread].done():
                self._helpers[thread] = self._pool.submit(self._help, thread)
        leader.call(leader.address, self.scratch, job.frame.address, 0)

    def _help(self, thread: int) -> None:
        _, helper = self._frames
        helper.call(helper.address, None, thread, 0)

    @cached_property
    def _frames(self) -> tuple[Frame, Frame]:
        frames = Frame(_leader()), Frame(_helper())
        for frame in frames:
            frame.set({"driver": compiled(_driver()), "board": self._board.ctypes.data})
            frame.set({"addresses": self._addresses.ctypes.data, "yield": system_yield()})
        return frames


class Job:
    """Functions to call in turn on each of `planes` times `tiles` tiles, of `lines` lines each.

    They work in their thread's scratch memory, or if there is a `ring`, in the tile's own row of that.
    """

    def __init__(
        self, steps: Sequence[Frame], planes: int, tiles: int, lines: int, threads: int, ring: np.ndarray | None = None
    ) -> None:
        self.shares = shares_of(range(planes * tiles), threads)
        self.counters = self.shares.copy()
        self._steps = steps
        self._table = np.array([(step.code, step.address) for step in steps], np.int64)
        self.frame = Frame(_driver())
        self.frame.set(
            {"counters": self.counters.ctypes.data, "table": self._table.ctypes.data}
            | {"threads": threads, "steps": len(steps), "tiles": tiles, "lines": lines, "rows": 1}
        )
        if ring is not None:
            self.frame.set({"ring": ring.ctypes.data, "rows": len(ring), "row": ring.strides[0] // 8})


def shares_of(tiles: range, threads: int) -> np.ndarray:
    """For each thread, its first tile and the end of its share."""
    shares = np.zeros((threads, _SHARE), np.int64)
    bounds = tiles.start + len(tiles) * np.arange(threads + 1) // threads
    shares[:, 0] = bounds[:-1]
    shares[:, 1] = bounds[1:]
    return shares


def _board(f: IrFunction) -> tuple[str, ...]:
    """The addresses of the open job's frame (0 if there is none), the count of jobs, and the count of busy helpers."""
    return tuple(f.offset(f.argument("board", "ptr"), i * _SHARE) for i in range(3))


def read_shared(f: IrFunction, address: str) -> Int:
    return Int(f, f.assign(f"load atomic i64, ptr {address} seq_cst, align 8"))


def _change(f: IrFunction, address: str, op: str, value: object) -> None:
    f.assign(f"atomicrmw {op} ptr {address}, i64 {value} seq_cst")


def yield_core(f: IrFunction) -> None:
    f.assign(f"call i32 {f.argument('yield', 'ptr')}()")


def system_yield() -> int:
    function = ctypes.CDLL("kernel32").SwitchToThread if sys.platform == "win32" else ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _drive(f: IrFunction, job: Int, scratch: str, thread: object) -> None:
    frame = f.assign(f"inttoptr i64 {job} to ptr")
    f.do(f"call void {f.argument('driver', 'ptr')}(ptr {frame}, ptr {scratch}, i64 {thread}, i64 0)")


def _leader() -> IrFunction:
    """Open a job, work on it, close it, and wait for the helpers that joined. One that is late holds nobody up."""
    f = IrFunction()
    job, count, busy = _board(f)
    _change(f, job, "xchg", f.outer)
    _change(f, count, "add", 1)
    _drive(f, f.outer, "%scratch", 0)
    _change(f, job, "xchg", 0)
    with f.repeat() as done:
        f.leave_unless(f.less(0, read_shared(f, busy)), done)
        yield_core(f)
    return f


def _helper() -> IrFunction:
    """Join each job as it opens, until none has for a while."""
    f = IrFunction()
    job, count, busy = _board(f)
    seen = f.variable("i64")
    idle = f.variable("i64")
    for place in (seen, idle):
        f.store("i64", 0, place)
    with f.repeat() as done:
        polls = Int(f, f.load("i64", idle))
        latest = read_shared(f, count)
        f.leave_unless(f.less(polls, _POLLS), done)
        f.store("i64", polls + 1, idle)
        with f.when(f.less(Int(f, f.load("i64", seen)), latest)):
            f.store("i64", latest, seen)
            f.store("i64", 0, idle)
            _change(f, busy, "add", 1)
            frame = read_shared(f, job)
            with f.when(f.less(0, frame)):
                _drive(f, frame, f.load("ptr", f.offset(f.argument("addresses", "ptr"), f.outer)), f.outer)
            _change(f, busy, "sub", 1)
        yield_core(f)
    return f


def _driver() -> IrFunction:
    """Work through this thread's share of the tiles, then help with the others'."""
    f = IrFunction()
    thread = f.outer
    threads = f.integer("threads")
    tiles = f.integer("tiles")
    with _denormals_as_zero(f), f.loop(0, threads) as turn:
        counter = f.offset(f.argument("counters", "ptr"), (thread + turn).apply("urem", threads) * _SHARE)
        end = Int(f, f.load("i64", f.offset(counter, 1)))
        with f.repeat() as done:
            tile = Int(f, f.assign(f"atomicrmw add ptr {counter}, i64 1 monotonic"))
            f.leave_unless(f.less(tile, end), done)
            plane = tile.apply("udiv", tiles)
            lane = tile.apply("urem", tiles) * f.integer("lines")
            row = f.offset(f.argument("ring", "ptr"), tile.apply("urem", f.integer("rows")) * f.integer("row"))
            scratch = f.assign(f"select i1 {f.less(0, f.integer('row'))}, ptr {row}, ptr %scratch")
            with f.loop(0, f.integer("steps")) as step:
                code, frame = (f.load("ptr", f.offset(f.argument("table", "ptr"), step * 2 + i)) for i in range(2))
                f.do(f"call void {code}(ptr {frame}, ptr {scratch}, i64 {plane}, i64 {lane})")
    return f


@contextmanager
def _denormals_as_zero(f: IrFunction) -> Iterator[None]:
    """A compact derivative's tail decays through the denormal range, where x86 processors are very slow."""
    if not target().is_x86:
        yield
        return
    saved = f.variable("i32")
    changed = f.variable("i32")
    f.call("void", "llvm.x86.sse.stmxcsr", ("ptr", saved))
    f.store("i32", f.assign(f"or i32 {f.load('i32', saved)}, {0x8040}"), changed)
    f.call("void", "llvm.x86.sse.ldmxcsr", ("ptr", changed))
    yield
    f.call("void", "llvm.x86.sse.ldmxcsr", ("ptr", saved))
