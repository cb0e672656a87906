"""Marks the cells inside captured shocks, whose states are no real gas's.

A reaction that burnt in them would run ahead of its shock on a coarse grid. Fryxell, Müller and Arnett (1989) left them
out for that reason.
"""

from __future__ import annotations

from collections.abc import Sequence

from igfw import Case
from igfw.internals import LinePass
from igfw.plugin import Condition, Line, Source, State, maximum, scales, shift, where
from igfw.provisional import Access, FaceMetric, Fields, Operator, Outcome, Phase, Port, Runner, StageWork, Totals

SHOCKS = "shocks"  # the field, with a component for each axis
STRONG = 1.5
"""A cell under compression is in a shock while a neighbour's pressure is over this many times its own."""


class _Marking(LinePass):
    def body(self, access: Access, line: Line, cells: State, faces: FaceMetric) -> Outcome:
        before, after = shift(cells, -1), shift(cells, 1)
        rise = maximum(before.p, after.p) - cells.p
        is_shocked = (after.u < before.u) & (rise > (STRONG - 1) * scales(cells, self.gas).p)
        return Outcome({Port(SHOCKS, self.axis): where(is_shocked, 1.0, 0.0)})


class ShockMarks(StageWork):
    """With `at_every_stage` it keeps the marks up to date itself. Otherwise a stiff source asks for them."""

    phase = Phase.SOURCES
    is_differentiable = True
    is_repeatable = True

    def __init__(self, case: Case, at_every_stage: bool) -> None:
        self._case = case
        self._at_every_stage = at_every_stage
        self.field_sizes = [case.grid.dimensions]

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self._executor = operator.executor
        operator.fields[SHOCKS] = operator.executor.field(self.field_sizes[0])
        self._passes = [_Marking(self._case, operator.layout, pair) for pair in operator.edges]
        self._runners: list[Runner] = [*map(operator.line_runner, self._passes)]
        return self._runners

    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> None:
        if self._at_every_stage and not redoing:
            self.update(fields, numbers)

    def update(self, fields: Fields, numbers: Totals) -> None:
        for marking, runner in zip(self._passes, self._runners, strict=True):
            self._executor.along(marking.axis, runner, fields, numbers, marking.reads, {SHOCKS: [marking.axis]})


def rests_in_shocks(source: Source) -> bool:
    return getattr(source, "rests_in_shocks", False) is True


def is_in_shock(access: Access, dimensions: int) -> Condition:
    return sum(access.read(SHOCKS, axis) for axis in range(dimensions)) > 0
