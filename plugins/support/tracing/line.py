"""A line whose values are lanes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from igfw.internals import TraceError
from igfw.plugin import Line
from igfw.provisional import Data, Step, each, flatten, refill

from .lane import Lane, number, refuse_neighbours


@dataclass(frozen=True)
class Scan:
    """The form of a scan node, whose arguments are the start and then the step's result for each kind of row."""

    carries: int
    reverse: bool
    first: int
    last: int


@dataclass(frozen=True)
class TracedLine(Line):
    """A line whose values are lanes. `along` says that the lanes are neighbouring cells of one line."""

    along: bool = False

    @property
    def index(self) -> Data:
        return Lane("index")

    @property
    def last_index(self) -> Data:
        return Lane("number", data="last_index")

    def table(self, numbers: Sequence[float] | np.ndarray) -> Data:
        return Lane("table", data=self._checked_table(numbers).tobytes())

    def _scan(
        self, step: Step, start: Any, values: Any, reverse: bool, first: Sequence[Any], last: Sequence[Any]
    ) -> tuple[Any, Any]:
        if self.along:
            # The march itself takes a cell at a time, so its inputs are worked out beforehand, in full lanes.
            values = each(lambda value: Lane("shift", number(value), data=0), values)
        count = len(flatten(start))
        carry = refill(start, (Lane("carry", data=i) for i in range(count)))
        results = [flatten(step(carry, row)) for row in (values, *first, *last)]
        if any(len(result) != count for result in results):
            raise TraceError(f"a scan's step must return as many values as its start has, which is {count}")
        args = [number(value) for group in (flatten(start), *results) for value in group]
        refuse_neighbours(flatten(carry), args)
        scan = Lane("scan", *args, data=Scan(count, reverse, len(first), len(last)))
        every, final = ([Lane(op, scan, data=i) for i in range(count)] for op in ("scanned", "final"))
        return refill(start, every), refill(start, final)
