"""Pentadiagonal systems along a line, cyclic where the line is periodic. There is no pivoting."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from igfw.plugin import Line, Vector, where
from igfw.provisional import Data, each, rounded
from igfw_plugins.support.execution.arrays import ArrayLine


class WideRow(NamedTuple):
    """One row of a pentadiagonal system: five coefficients, and the right-hand side.

    Each field is a number, or a value that varies from cell to cell.
    """

    far_lower: Data
    """The coefficient of `x[j-2]`."""
    lower: Data
    """The coefficient of `x[j-1]`."""
    diagonal: Data
    """The coefficient of `x[j]`."""
    upper: Data
    """The coefficient of `x[j+1]`."""
    far_upper: Data
    """The coefficient of `x[j+2]`."""
    rhs: Data
    """The right-hand side."""


class _Factors(NamedTuple):
    """A row after elimination: y = inverse rhs - behind . (y[j-1], y[j-2]), and x = y - ahead . (x[j+1], x[j+2])."""

    inverse: Data
    behind: tuple[Data, Data]
    ahead: tuple[Data, Data]


def solve_pentadiagonal(line: Line, row: WideRow, first: Sequence[WideRow] = (), last: Sequence[WideRow] = ()) -> Data:
    """Solve a pentadiagonal system along `line`, without pivoting, and return the solution at each cell.

    `row` is the equation at every cell. On a periodic line the system is cyclic. On any other it includes the ghost
    cells, and the rows in `first` and `last` replace `row` at its two ends, each listed from the outermost inwards.
    """
    if all(isinstance(weight, Real) for equation in (row, *first, *last) for weight in equation[:5]):
        bare, *closing = (equation._replace(rhs=0) for equation in (row, *first, *last))
        numbers = _tabulated(line.rows, line.periodic, bare, tuple(closing[: len(first)]), tuple(closing[len(first) :]))
        factors, wrapping = each(line.table, numbers)
    else:
        factors, wrapping = _prepared(line, row, first, last)
    solution, ends = _substitute(line, factors, row.rhs, [r.rhs for r in first], [r.rhs for r in last])
    return solution - ends.dot(wrapping) if line.periodic else solution


@lru_cache(maxsize=32)
def _tabulated(rows: int, periodic: bool, row: WideRow, first: Sequence[WideRow], last: Sequence[WideRow]) -> Any:
    return each(lambda column: np.asarray(column)[:, 0], _prepared(ArrayLine(rows, 0, periodic, 1.0), row, first, last))


def _prepared(line: Line, row: WideRow, first: Sequence[WideRow], last: Sequence[WideRow]) -> tuple[_Factors, Vector]:
    """The factors of the open system; and if it is cyclic, what each of its end values takes from the solution."""

    def eliminate(carry: tuple[_Factors, Any], here: WideRow) -> tuple[_Factors, Any]:
        near = carry[0].ahead
        far = carry[1]
        lower = here.lower - here.far_lower * far[0]
        inverse = 1 / (here.diagonal - here.far_lower * far[1] - lower * near[0])
        ahead = (here.upper - lower * near[1]) * inverse, here.far_upper * inverse
        return _Factors(inverse, (lower * inverse, here.far_lower * inverse), ahead), near

    nothing = (0.0, 0.0)
    (factors, _), _ = line.scan(eliminate, (_Factors(0.0, nothing, nothing), nothing), row, first=first, last=last)
    if not line.periodic:
        return factors, Vector(())

    def at(cell: Data, weight: Data) -> Data:
        return where(line.index == cell, weight, 0.0)

    # The open system leaves out x[-2], x[-1], x[n] and x[n + 1], which equal its own four end values.
    end = line.last_index
    left_out = (
        at(0, row.far_lower),
        at(0, row.lower) + at(1, row.far_lower),
        at(end, row.upper) + at(end - 1, row.far_upper),
        at(end, row.far_upper),
    )
    shapes, ends = zip(*(_substitute(line, factors, column, (), ()) for column in left_out), strict=True)
    identity = np.eye(4).tolist()
    triples = zip(ends, identity, shapes, strict=True)
    system = [Vector((*(end_values + Vector(unit)), shape)) for end_values, unit, shape in triples]
    for k in range(4):
        pivot = system[k] / system[k][k]
        system = [pivot if i == k else other - other[k] * pivot for i, other in enumerate(system)]
    return factors, Vector(equation[4] for equation in system)


def _substitute(line: Line, factors: _Factors, rhs: Data, first: Any, last: Any) -> tuple[Data, Vector]:
    """The open system's solution, and its last two and first two values."""

    def step(known: tuple[Data, Data], row: tuple[Data, tuple[Data, Data]]) -> tuple[Data, Data]:
        value, (near, far) = row
        return (value - far * known[1]) - near * known[0], known[0]

    def scaled(side: Data) -> Any:
        return rounded(side * factors.inverse), factors.behind

    (reduced, _), (final, before) = line.scan(
        step, (0.0, 0.0), scaled(rhs), first=[*map(scaled, first)], last=[*map(scaled, last)]
    )
    (solution, _), opening = line.scan(step, (0.0, 0.0), (reduced, factors.ahead), reverse=True)
    slope = line.total(where(line.index == line.last_index - 1, factors.ahead[0], 0.0))
    return solution, Vector((before - slope * final, final, *opening))
