"""Shares a pass's tiles among threads. A tile's result does not depend on which thread takes it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np

from .assembly import Function, Int
from .native import Frame, target

_SHARE = 8  # words between two threads' counters, which must not share a cache line


def aligned_zeros(size: int) -> np.ndarray:
    block = np.zeros(size + 8)
    start = -block.ctypes.data % 64 // 8
    return block[start : start + size]


class Team:
    """Threads, each with scratch memory of its own."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads - 1, "igfw") if threads > 1 else None
        self._scratch: list[np.ndarray] = []
        self._addresses: list[int] = []

    def reserve(self, size: int) -> None:
        if not self._scratch or size > len(self._scratch[0]):
            self._scratch = [aligned_zeros(size) for _ in range(self.threads)]
            self._addresses = [scratch.ctypes.data for scratch in self._scratch]

    def run(self, job: Job) -> None:
        job.counters[:] = job.shares
        if not self._pool:
            job.call(job.address, self._addresses[0], 0, 0)
            return
        others = [self._pool.submit(job.call, job.address, self._addresses[i], i, 0) for i in range(1, self.threads)]
        try:
            job.call(job.address, self._addresses[0], 0, 0)
        finally:
            wait(others)


class Job:
    """Functions to call in turn on each of `planes` times `tiles` tiles, of `lines` lines each."""

    def __init__(self, steps: Sequence[Frame], planes: int, tiles: int, lines: int, threads: int) -> None:
        bounds = np.linspace(0, planes * tiles, threads + 1).astype(np.int64)
        self.shares = np.zeros((threads, _SHARE), np.int64)
        self.shares[:, 0], self.shares[:, 1] = bounds[:-1], bounds[1:]
        self.counters = self.shares.copy()
        self._steps = steps
        self._table = np.array([(step.code, step.address) for step in steps], np.int64)
        self._frame = Frame(_driver())
        self._frame.set(
            {"counters": self.counters.ctypes.data, "table": self._table.ctypes.data}
            | {"threads": threads, "steps": len(steps), "tiles": tiles, "lines": lines}
        )
        self.call, self.address = Frame.SIGNATURE(self._frame.code), self._frame.address


def _driver() -> Function:
    """Work through this thread's share of the tiles, then help with the others'."""
    f = Function()
    thread, threads, tiles = f.outer, f.integer("threads"), f.integer("tiles")
    with _denormals_as_zero(f), f.loop(0, threads) as turn:
        counter = f.offset(f.argument("counters", "ptr"), (thread + turn).apply("urem", threads) * _SHARE)
        end = Int(f, f.load("i64", f.offset(counter, 1)))
        with f.repeat() as done:
            tile = Int(f, f.assign(f"atomicrmw add ptr {counter}, i64 1 monotonic"))
            f.leave_unless(f.less(tile, end), done)
            plane, lane = tile.apply("udiv", tiles), tile.apply("urem", tiles) * f.integer("lines")
            with f.loop(0, f.integer("steps")) as step:
                code, frame = (f.load("ptr", f.offset(f.argument("table", "ptr"), step * 2 + i)) for i in range(2))
                f.do(f"call void {code}(ptr {frame}, ptr %scratch, i64 {plane}, i64 {lane})")
    return f


@contextmanager
def _denormals_as_zero(f: Function) -> Iterator[None]:
    """A compact derivative's tail decays through the denormal range, where x86 processors are very slow."""
    if not target().is_x86:
        yield
        return
    saved, changed = f.variable("i32"), f.variable("i32")
    f.call("void", "llvm.x86.sse.stmxcsr", ("ptr", saved))
    f.store("i32", f.assign(f"or i32 {f.load('i32', saved)}, {0x8040}"), changed)
    f.call("void", "llvm.x86.sse.ldmxcsr", ("ptr", changed))
    yield
    f.call("void", "llvm.x86.sse.ldmxcsr", ("ptr", saved))
