"""Several processes that share a simulation through MPI. Its grid is cut into blocks if it can be, or else slabs."""

from __future__ import annotations

import json
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, reduce
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI
from mpi4py.run import set_abort_status

from igfw import Case, InputError
from igfw.provisional import INTERRUPTIONS, Block, Components, Executor, Fields, Grid, Layout, Ranks
from igfw_plugins.support.execution.chain import Chain
from igfw_plugins.support.execution.machine import allowed_cores
from igfw_plugins.support.files.inputs import by_content
from igfw_plugins.support.fingerprint import fingerprint

from .blocks import Blocks, best_cuts
from .messages import DATA, FAILED, Post
from .slabs import Slabs

T = TypeVar("T")
THINNEST = 6
"""A block of fewer cells across would be mostly halo."""
PATIENCE_SECONDS = 10


@cache
def _abort_on_uncaught_errors() -> None:
    """A rank that died in the user's own code would wait in MPI's farewell for ranks that wait for it."""

    def hook(kind: Any, error: Any, trace: Any, before: Any = sys.excepthook) -> None:
        before(kind, error, trace)
        set_abort_status(1)

    sys.excepthook = hook


def _identity(case: Case) -> str:
    """The same for cases that are the same, wherever their files lie."""
    tables = by_content(case.tables())
    tables["initial"] = {key: value for key, value in tables.get("initial", {}).items() if key != "file"}
    return json.dumps([tables, case.physics.conserved_names], sort_keys=True, default=str)


def _portable(error: BaseException) -> BaseException:
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
        return copy
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


class MpiRanks(Ranks):
    def __init__(self, comm: Any) -> None:
        self._comm = comm
        self.rank = comm.rank
        self.size = comm.size
        self._post = Post(comm)
        machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.neighbours = machine.allgather(allowed_cores())
        """The cores that each rank on this machine may use."""
        self.rank_on_machine: int = machine.rank
        machine.Free()
        _abort_on_uncaught_errors()

    def agree(self, what: str, value: Any) -> None:
        values = self.everyone(value)
        if others := [rank for rank, theirs in enumerate(values) if theirs != values[0]]:
            raise InputError(f"rank {others[0]} has another {what} than rank 0. Give all ranks the same input")

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except INTERRUPTIONS:
            if not self._all_have_failed():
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

    def agree_on_case(self, case: Case, engine: Any) -> None:
        """Then cut its grid up."""
        with self.together():
            identity = (_identity(case), fingerprint(case) if engine.traces else "")
            grid = case.grid
            needs_whole_lines = any(term.needs_whole_lines for term in Layout(case).players)
            # A subclass does not inherit the promise, as its own passes would take each cut for a side of the grid.
            sharing = "sharing_format" in vars(type(engine)) and not needs_whole_lines and engine.sharing_format()
        self.agree("case, scheme or plugin code", identity)
        can_share = all(sharing and theirs == sharing for theirs in self.everyone(sharing))
        if can_share and (cuts := best_cuts(grid, self.size, thinnest=max(THINNEST, case.scheme.ghosts + 2))):
            self._parts: Blocks | Slabs = Blocks(grid, self._post, cuts)
        elif self.size <= (most := Slabs.most_ranks(grid)):
            self._parts = Slabs(grid, self._post)
        else:
            problem = f"{grid.label} cells cannot be spread over {self.size} ranks"
            raise InputError(f"{problem}. Any number of at most {most} rank(s) will do", "grid.cells")

    def far_axis(self, grid: Grid) -> int | None:
        return self._parts.far_axis

    def block(self, grid: Grid, axis: int | None = None) -> Block:
        return self._parts.block(axis)

    def chain(self, axis: int | None) -> Chain | None:
        """The ranks with which this one shares its lines along an axis, if there are any."""
        return self._parts.chain(axis) if isinstance(self._parts, Blocks) else None

    def along_far_axis(
        self, run: Callable[[Fields], T], fields: Fields, needs: Components, gives: Components, executor: Executor
    ) -> T:
        assert isinstance(self._parts, Slabs)
        return self._parts.along_far_axis(run, fields, needs, gives, executor)

    def everyone(self, value: T) -> list[T]:
        return self._post.objects.allgather(value)

    @contextmanager
    def together(self) -> Iterator[None]:
        raised_here: BaseException | None = None
        try:
            yield
        except INTERRUPTIONS as error:
            raised_here = error
        for rank, failure in enumerate(self.everyone(raised_here and _portable(raised_here))):
            if failure:
                raise raised_here if raised_here and rank == self.rank else failure

    @contextmanager
    def collecting(self, items: Iterable[T]) -> Iterator[Iterator[T]]:

        def collected() -> Iterator[T]:
            yield from items
            for rank in range(1, self.size):
                while (item := self._post.objects.recv(source=rank, tag=DATA)) is not None:
                    yield item

        if self.rank:
            for item in items:
                self._post.objects.ssend(item, dest=0, tag=DATA)
            self._post.objects.ssend(None, dest=0, tag=DATA)
        arriving = collected() if self.rank == 0 else iter(())
        with self.together():
            try:
                yield arriving
            finally:
                for _ in arriving:  # the others are waiting to send
                    pass

    def total(self, rows: np.ndarray, axis: int | None = None) -> list[float]:
        sharing, *holders = self._parts.holders(axis)
        rows = reduce(np.add, self._post.among(sharing, rows))
        for members in holders:
            joined = np.concatenate(self._post.among(members, rows), axis=-1)
            rows = np.ascontiguousarray(joined).sum(axis=-1)
        return list(rows.tolist())

    def reduce(self, values: np.ndarray, sums: int) -> np.ndarray:
        everyones = np.empty((self.size, len(values)))
        self._comm.Allgather(values, everyones)
        return np.concatenate([everyones[:, :sums].sum(axis=0), everyones[:, sums:].max(axis=0)])
