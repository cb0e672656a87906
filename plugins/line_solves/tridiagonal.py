"""Tridiagonal systems along a line, cyclic where the line is periodic. There is no pivoting."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

import numpy as np

from igfw.plugin import Line
from igfw.provisional import Data, rounded

Weights = tuple[float, float, float]


class Row(NamedTuple):
    """One row of a tridiagonal system: `lower * x[j-1] + diagonal * x[j] + upper * x[j+1] = rhs`.

    Each field is a number, or a value that varies from cell to cell.
    """

    lower: Data
    """The coefficient of `x[j-1]`."""
    diagonal: Data
    """The coefficient of `x[j]`."""
    upper: Data
    """The coefficient of `x[j+1]`."""
    rhs: Data
    """The right-hand side."""


def solve_tridiagonal(
    line: Line, row: Row, first: Sequence[Row] = (), last: Sequence[Row] = (), symmetric: bool = False
) -> Data:
    """Solve a tridiagonal system along `line`, without pivoting, and return the solution at each cell.

    `row` is the equation at every cell. On a periodic line the system is cyclic. On any other it includes the ghost
    cells, and the rows in `first` and `last` replace `row` at its two ends, each listed from the outermost inwards.

    With `symmetric`, mirrored data give the mirrored solution to the last bit, at a small cost. That needs constant
    coefficients, with `row.lower` equal to `row.upper`.
    """
    if all(isinstance(weight, Real) for equation in (row, *first, *last) for weight in equation[:3]):
        if symmetric and row.lower == row.upper != 0:
            return _solve_cyclic_both_ways(line, row) if line.periodic else _solve_both_ways(line, row, first, last)
        return _solve_constant_cyclic(line, row) if line.periodic else _solve_constant(line, row, first, last)
    return _solve_varying_cyclic(line, row) if line.periodic else _solve_varying(line, row, first, last)


@lru_cache(maxsize=32)
def _factors(rows: int, inner: Weights, first: tuple[Weights, ...], last: tuple[Weights, ...]) -> np.ndarray:
    """Each row's multiplier, inverse pivot and scaled upper weight."""
    factors = []
    inverse = 0.0
    ratio = 0.0
    for lower, diagonal, upper in (*first, *[inner] * (rows - len(first) - len(last)), *last[::-1]):
        multiplier = lower * inverse
        inverse = 1 / (diagonal - lower * ratio)
        ratio = upper * inverse
        factors.append((multiplier, inverse, ratio))
    return np.array(factors).T


def _solve_constant(line: Line, row: Row, first: Sequence[Row], last: Sequence[Row]) -> Data:
    factors = _factors(line.rows, row[:3], tuple(r[:3] for r in first), tuple(r[:3] for r in last))
    multiplier, inverse, ratio = map(line.table, factors)
    reduced, _ = line.scan(
        lambda before, v: v[0] - v[1] * before,
        0.0,
        (row.rhs, multiplier),
        first=[(r.rhs, multiplier) for r in first],
        last=[(r.rhs, multiplier) for r in last],
    )
    return line.scan(lambda after, v: v[0] - v[1] * after, 0.0, (rounded(reduced * inverse), ratio), reverse=True)[0]


def _solve_constant_cyclic(line: Line, row: Row) -> Data:
    """Find the last unknown as a weighted sum on the way forward; the other rows are then an open system."""
    lower, diagonal, upper = row[:3]
    multiplier, inverse, ratio = _factors(line.rows, row[:3], (), ()).copy()
    column = np.zeros(line.rows)
    column[[0, 1, -1]] = diagonal, lower, upper
    last_row_of_inverse = np.fft.ifft(1 / np.fft.fft(column)).real[::-1]
    coupling = -lower * np.cumprod(np.concatenate([[1.0], -multiplier[1:]])) * inverse
    inverse[-1] = 0.0
    ratio[-1] = 0.0
    coupling[-1] = 1.0

    (reduced, _), (_, last) = line.scan(
        lambda carry, v: (v[0] - v[1] * carry[0], carry[1] + v[2] * v[0]),
        (0.0, 0.0),
        (rounded(row.rhs), line.table(multiplier), line.table(last_row_of_inverse)),
    )
    known = rounded(reduced * line.table(inverse)) + last * line.table(coupling)
    return line.scan(lambda after, v: v[0] - v[1] * after, 0.0, (known, line.table(ratio)), reverse=True)[0]


def _solve_both_ways(line: Line, row: Row, first: Sequence[Row], last: Sequence[Row]) -> Data:
    """Eliminate towards each row from both ends. What is left of that row has only its own unknown."""
    rising = _factors(line.rows, row[:3], tuple(r[:3] for r in first), tuple(r[:3] for r in last))
    falling = _factors(line.rows, row[:3], tuple(r[2::-1] for r in last), tuple(r[2::-1] for r in first))[:, ::-1]
    diagonals = [r.diagonal for r in (*first, *[row] * (line.rows - len(first) - len(last)), *last[::-1])]
    up, down, inverse = map(line.table, (rising[0], falling[0], 1 / ((1 / rising[1] + 1 / falling[1]) - diagonals)))
    inner, *ends = ((rounded(r.rhs), up) for r in (row, *first, *last))
    (from_below, rhs), _ = line.scan(
        lambda carry, v: (v[0] - v[1] * carry[0], v[0]),
        (0.0, 0.0),
        inner,
        first=ends[: len(first)],
        last=ends[len(first) :],
    )

    def step(carry: tuple[Data, Data], v: tuple[Data, ...]) -> tuple[Data, Data]:
        from_above = v[0] - v[1] * carry[0]
        return from_above, ((v[2] + from_above) - v[0]) * v[3]

    return line.scan(step, (0.0, 0.0), (rhs, down, from_below, inverse), reverse=True)[0][1]


def _solve_cyclic_both_ways(line: Line, row: Row) -> Data:
    """Each right side's effect dies away by one ratio from cell to cell, in both directions and round and round."""
    root = np.sqrt(row.diagonal**2 - 4 * row.lower**2) * np.sign(row.diagonal)
    ratio = float((root - row.diagonal) / (2 * row.lower))
    again = ratio ** np.arange(1, line.rows + 1) / (1 - ratio**line.rows)
    (below, rhs), (below_end, _) = line.scan(lambda carry, r: (r + ratio * carry[0], r), (0.0, 0.0), rounded(row.rhs))
    above, above_end = line.scan(lambda carry, r: r + ratio * carry, 0.0, rhs, reverse=True)
    both = (below + below_end * line.table(again)) + (above + above_end * line.table(again[::-1]))
    return rounded((both - rhs) * float(1 / root))


def _eliminate(carry: tuple[Data, ...], row: Row) -> tuple[Data, ...]:
    """Carries the scaled upper weight, the reduced right side, and any further sides that are zero inside."""
    inverse = 1 / (row.diagonal - row.lower * carry[0])
    sides = (-row.lower * side * inverse for side in carry[2:])
    return row.upper * inverse, (row.rhs - row.lower * carry[1]) * inverse, *sides


def _solve_varying(line: Line, row: Row, first: Sequence[Row], last: Sequence[Row]) -> Data:
    reduced, _ = line.scan(_eliminate, (0.0, 0.0), row, first=first, last=last)
    return line.scan(lambda after, v: v[1] - v[0] * after, 0.0, reduced, reverse=True)[0]


def _solve_varying_cyclic(line: Line, row: Row) -> Data:
    """The solution is linear in the two values just outside the line, which must equal those at the far ends."""
    reduced, (ratio, particular_last, below_last) = line.scan(_eliminate, (0.0, 0.0, 1.0), row)
    (particular, by_below, by_above), (particular_first, below_first, above_first) = line.scan(
        lambda after, v: (v[1] - v[0] * after[0], v[2] - v[0] * after[1], -v[0] * after[2]),
        (0.0, 0.0, 1.0),
        reduced,
        reverse=True,
    )
    inverse = 1 / ((1 - below_last) * (1 - above_first) + ratio * below_first)
    below = (particular_last * (1 - above_first) - ratio * particular_first) * inverse
    above = (particular_first * (1 - below_last) + below_first * particular_last) * inverse
    return particular + below * by_below + above * by_above
