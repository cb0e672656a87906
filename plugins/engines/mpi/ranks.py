"""One process, or several under MPI, behind the same few operations.

Each rank is at home in a slab across the last axis. For sweeps along that axis the fields are turned: exchanged so
that each rank holds a slab across the axis before. Every line is thus solved whole, as in a serial run.
"""

from __future__ import annotations

import math
import pickle
import sys
import time
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from igfw.case.grid import Block, Grid
from igfw.errors import InputError
from igfw_plugins.engines.machine import allowed_cores
from igfw_plugins.engines.mpi.launcher import is_one_of_several, uses_mpi
from igfw_plugins.engines.native.field import Field
from igfw_plugins.engines.native.memory import STRIP
from igfw_plugins.engines.native.team import aligned_zeros

T = TypeVar("T")


DATA, FAILED = 0, 1  # tags
PATIENCE_SECONDS = 10
ENDINGS = (Exception, SystemExit, KeyboardInterrupt)
"""What may take one rank out of its work, and so leave the others waiting for it."""


def launched_communicator(wanted: bool | None = None) -> Any:
    """MPI's world if this process is one of several, and otherwise None. Importing mpi4py starts MPI."""
    if not uses_mpi(wanted):
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"running under MPI needs igfw's `mpi` extra and an MPI library: {error}. For separate runs add --no-mpi"
        ) from None
    if MPI.COMM_WORLD.size == 1 and is_one_of_several():
        raise InputError(
            "this process is one of several, but its MPI library sees only one: the launcher belongs to another "
            "library than mpi4py's, or srun needs --mpi=pmix or --mpi=pmi2. For separate runs add --no-mpi"
        )
    return MPI.COMM_WORLD


@cache
def _abort_on_uncaught_errors() -> None:
    """A rank that died in the user's own code would wait in MPI's farewell for ranks that wait for it."""
    from mpi4py.run import set_abort_status

    def hook(kind: Any, error: Any, trace: Any, before: Any = sys.excepthook) -> None:
        before(kind, error, trace)
        set_abort_status(1)

    sys.excepthook = hook


def _portable(error: BaseException) -> BaseException:
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
        return copy
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


class Ranks:
    def __init__(self, comm: Any = None) -> None:
        self._comm = comm
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self._parcels = np.empty(0)
        self.neighbours = [allowed_cores()]
        """The cores that each rank on this machine may use."""
        if self.size > 1:
            from mpi4py import MPI

            machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
            self.neighbours = machine.allgather(allowed_cores())
            machine.Free()
            _abort_on_uncaught_errors()

    def agree(self, what: str, value: Any) -> None:
        """Refuse to go on unless all ranks hold the same."""
        values = self.everyone(value)
        if others := [rank for rank, theirs in enumerate(values) if theirs != values[0]]:
            raise InputError(f"rank {others[0]} has another {what} than rank 0. All ranks must make the same run")

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """If only some ranks fail inside, the rest would wait for them for ever, so the whole job is ended."""
        try:
            yield
        except ENDINGS:
            if self.size > 1 and not self._all_have_failed():
                traceback.print_exc(file=sys.__stderr__)
                self._comm.Abort(1)
            raise

    def _all_have_failed(self) -> bool:
        others = [rank for rank in range(self.size) if rank != self.rank]
        waiting = [self._comm.Isend(b"", rank, FAILED) for rank in others]
        waiting += [self._comm.Irecv(bytearray(), rank, FAILED) for rank in others]
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (waiting := [request for request in waiting if not request.Test()]) and time.monotonic() < deadline:
            time.sleep(0.01)
        return not waiting

    def check(self, grid: Grid) -> None:
        most = min(grid.cells[-2:]) if grid.dimensions > 1 else 1
        if self.size > most:
            raise InputError(
                f"{grid.label} cells can be spread over at most {most} rank(s), not {self.size}", "grid.cells"
            )

    def block(self, grid: Grid, turned: bool = False, rank: int | None = None) -> Block:
        rank, axis = self.rank if rank is None else rank, max(0, grid.dimensions - 1 - turned)
        count, unit = grid.cells[axis], STRIP if axis == 0 and self._shares_whole_strips(grid) else 1
        start, stop = (min(count, math.ceil(count / unit) * r // self.size * unit) for r in (rank, rank + 1))
        return grid.whole().along(axis, range(start, stop))

    def _shares_whole_strips(self, grid: Grid) -> bool:
        """Whether no strip of a field is split between ranks. Whole ones copy several times faster."""
        return grid.dimensions == 3 or math.ceil(grid.cells[0] / STRIP) >= self.size

    def everyone(self, value: T) -> list[T]:
        """Each rank's value."""
        return self._comm.allgather(value) if self.size > 1 else [value]

    @contextmanager
    def together(self) -> Iterator[None]:
        """If any rank meets an error inside, all of them raise one. No rank may wait for another inside."""
        own: BaseException | None = None
        try:
            yield
        except ENDINGS as error:
            if self.size == 1:
                raise
            own = error
        for rank, failure in enumerate(self.everyone(own and _portable(own))):
            if failure:
                raise own if own and rank == self.rank else failure

    @contextmanager
    def collecting(self, items: Iterable[T]) -> Iterator[Iterator[T]]:
        """On rank 0, every rank's items in turn, one at a time; on the others, nothing."""

        def collected() -> Iterator[T]:
            yield from items
            for rank in range(1, self.size):
                while (item := self._comm.recv(source=rank, tag=DATA)) is not None:
                    yield item

        if self.rank:
            for item in items:
                self._comm.ssend(item, dest=0, tag=DATA)
            self._comm.ssend(None, dest=0, tag=DATA)
        arriving = collected() if self.rank == 0 else iter(())
        with self.together():
            try:
                yield arriving
            finally:
                for _ in arriving if self.size > 1 else ():  # the others are waiting to send
                    pass

    def exchange(self, grid: Grid, home: Field, turned: Field, components: Sequence[int], outward: bool) -> None:
        """Copy a run of neighbouring components from the home slabs to the turned ones, or back."""
        chosen = slice(components[0], components[-1] + 1)

        @contextmanager
        def part(is_turned: bool, rank: int) -> Iterator[np.ndarray]:
            field, cells = turned if is_turned else home, self._overlap(grid, is_turned, rank)
            if self._shares_whole_strips(grid):
                yield field.in_memory_order(chosen, cells)
            else:
                values = field.read(chosen, cells)
                yield values
                field.write(values, chosen, cells)

        for distance in range(self.size):
            to, source = (self.rank + distance) % self.size, (self.rank - distance) % self.size
            with part(not outward, to) as leaving, part(outward, source) as arriving:
                arriving[:] = self._swap(leaving, to, arriving.shape, source) if distance else leaving

    def _swap(self, leaving: np.ndarray, to: int, shape: tuple[int, ...], source: int) -> np.ndarray:
        # Packed by NumPy, a pair of ranks at a time: MPI's nested datatypes copy several times more slowly.
        size = math.prod(shape)
        if self._parcels.size < leaving.size + size:
            self._parcels = aligned_zeros(leaving.size + size)
        sent, received = self._parcels[: leaving.size], self._parcels[-size:]
        sent.reshape(leaving.shape)[:] = leaving
        self._comm.Sendrecv(sent, to, DATA, received, source, DATA)
        return received.reshape(shape)

    def _overlap(self, grid: Grid, turned: bool, rank: int) -> tuple[slice, ...]:
        """The index, in one of this rank's blocks, of the cells that `rank` holds in its other block."""
        own, theirs = self.block(grid, turned), self.block(grid, not turned, rank)
        shared = (
            range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(own.ranges, theirs.ranges, strict=True)
        )
        return Block(grid, tuple(shared)).within(own)

    def reduce(self, values: np.ndarray, sums: int) -> np.ndarray:
        """Over all ranks, the sum of the first `sums` values and the largest of the others."""
        if self.size == 1:
            return values
        everyones = np.empty((self.size, len(values)))
        self._comm.Allgather(values, everyones)
        return np.concatenate([everyones[:, :sums].sum(axis=0), everyones[:, sums:].max(axis=0)])
