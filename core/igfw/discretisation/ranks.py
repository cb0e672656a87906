"""The processes that share a simulation. This class is one process alone; a plugin may offer a subclass for several."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..case.grid import Block, Grid
from ..errors import InputError
from ..interfaces.passes import Field
from ..registry.groups import groups

if TYPE_CHECKING:
    from ..case.model import Case
    from ..interfaces.engine import Engine
    from .executor import Executor

T = TypeVar("T")
Components = Mapping[str, Sequence[int]]
"""For some fields, a run of neighbouring components."""
Fields = Mapping[str, Field]
INTERRUPTIONS = (Exception, SystemExit, KeyboardInterrupt)
"""What may take one rank out of its work, and so leave the others waiting for it."""


class Ranks:
    """The processes that share a simulation. This class is for a single process, and a subclass serves several.

    `rank` is the number of this process, from 0, and `size` is the number of processes. Every rank must call each
    method together with the others.
    """

    rank = 0
    size = 1

    def block(self, grid: Grid, axis: int | None = None) -> Block:
        """Return the cells that this rank holds; with `axis`, those that it holds for the passes along that axis."""
        return grid.whole()

    def far_axis(self, grid: Grid) -> int | None:
        """Return the axis whose passes need cells that other ranks hold, or None if there is none."""
        return None

    def along_far_axis(
        self, run: Callable[[Fields], T], fields: Fields, needs: Components, gives: Components, executor: Executor
    ) -> T:
        """Call `run` for a pass along that axis. Fetch the components in `needs`, and send back `gives`."""
        return run(fields)

    def everyone(self, value: T) -> list[T]:
        """Return a list of the `value` that each rank has passed in."""
        return [value]

    def reduce(self, values: np.ndarray, sums: int) -> np.ndarray:
        """Combine `values` over all ranks: add up the first `sums` of them, and take the maximum of each other one."""
        return values

    def total(self, rows: np.ndarray, axis: int | None = None) -> list[float]:
        """Return each total of an array on (total, plane, line), added in an order that threads and ranks do not
        change.
        """
        return list(np.ascontiguousarray(rows).sum(axis=-1).sum(axis=-1).tolist())

    def agree(self, what: str, value: Any) -> None:
        """Raise an error unless all ranks hold the same value. `what` names it in the message."""

    def agree_on_case(self, case: Case, engine: Engine) -> None:
        """Refuse to go on unless all ranks hold the same case, and it can be shared among them."""

    def together(self) -> AbstractContextManager[None]:
        """Return a context in which an error on any rank is raised on all. No rank may wait for another inside it."""
        return nullcontext()

    def guarded(self) -> AbstractContextManager[None]:
        """Return a context that ends the whole job if only some ranks fail in it, as the rest would wait for ever."""
        return nullcontext()

    def collecting(self, items: Iterable[T]) -> AbstractContextManager[Iterator[T]]:
        """Return a context that gives the first rank every rank's items in turn, and gives the other ranks nothing."""
        return nullcontext(iter(items))


def find_ranks(comm: Any) -> Ranks:
    """Return the `Ranks` that share a run.

    `comm` is a communicator; None for this process alone; `"launched"` for all the processes if a launcher is detected;
    or `"all"` for all of them in any case.
    """
    found = None if comm is None else groups().hook.igfw_ranks(comm=comm)
    # The group itself finds none for a communicator of one rank, which is a serial run.
    if found is None and comm not in (None, "launched") and (reason := groups().why_missing("igfw_ranks")):
        raise InputError(f"a run on several ranks {reason}")
    return found or Ranks()
