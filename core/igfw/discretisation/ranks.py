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
    """Every rank must call each of these methods together with the others."""

    rank = 0
    size = 1

    def block(self, grid: Grid, axis: int | None = None) -> Block:
        """The cells that this rank holds; with `axis`, those that it holds for the passes along that axis."""
        return grid.whole()

    def far_axis(self, grid: Grid) -> int | None:
        """The axis whose passes need cells that other ranks hold."""
        return None

    def along_far_axis(
        self, run: Callable[[Fields], T], fields: Fields, needs: Components, gives: Components, executor: Executor
    ) -> T:
        """Run a pass along that axis: fetch what it `needs`, and send back what it `gives`."""
        return run(fields)

    def everyone(self, value: T) -> list[T]:
        """Each rank's value."""
        return [value]

    def reduce(self, values: np.ndarray, sums: int) -> np.ndarray:
        """Over all ranks, the sum of the first `sums` values and the largest of the others."""
        return values

    def total(self, rows: np.ndarray, axis: int | None = None) -> list[float]:
        """The sums of values on (total, plane, line), in an order that depends on neither threads nor ranks."""
        return list(np.ascontiguousarray(rows).sum(axis=-1).sum(axis=-1).tolist())

    def agree(self, what: str, value: Any) -> None:
        """Refuse to go on unless all ranks hold the same value."""

    def agree_on_case(self, case: Case, engine: Engine) -> None:
        """Refuse to go on unless all ranks hold the same case, and it can be shared among them."""

    def together(self) -> AbstractContextManager[None]:
        """If any rank meets an error inside, all of them raise one. No rank may wait for another inside."""
        return nullcontext()

    def guarded(self) -> AbstractContextManager[None]:
        """If only some ranks fail inside, the rest would wait for them for ever, so the whole job is ended."""
        return nullcontext()

    def collecting(self, items: Iterable[T]) -> AbstractContextManager[Iterator[T]]:
        """On the first rank, every rank's items in turn; on the others, nothing."""
        return nullcontext(iter(items))


def find_ranks(comm: Any) -> Ranks:
    """`comm` is a communicator; None, for this process alone; "launched", for any that a launcher started; or "all"."""
    found = None if comm is None else groups().hook.igfw_ranks(comm=comm)
    # The group itself finds none for a communicator of one rank, which is a serial run.
    if found is None and comm not in (None, "launched") and (reason := groups().why_missing("igfw_ranks")):
        raise InputError(f"a run on several ranks {reason}")
    return found or Ranks()
