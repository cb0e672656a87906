"""Solves a few stiff differential equations at each point, in as many steps as that point needs.

The method is RODAS3, which is L-stable and of third order (Sandu et al., Atmos. Environ. 31 (1997) 3459).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection

from igfw.plugin import Condition, Value, Vector, iterate, maximum, minimum, where
from igfw_plugins.support.execution.precision import by_precision

TOLERANCE, NUDGE = (1e-6, 1e-5), (1e-7, 3e-4)  # by precision, as shares of each variable's size
MOST_STEPS = 5000
Function = Callable[[Vector], Vector]
Matrix = list[list[Value]]


def advanced(
    rate: Function, sizes: Function, start: Vector, span: Value, amounts: Collection[int]
) -> tuple[Vector, Condition]:
    """The variables after a span of time, and whether that was reached. `amounts` are those that may run out."""

    def step(carried: tuple[Vector, Value, Value]) -> tuple[tuple[Vector, Value, Value], Condition]:
        now, left, length = carried
        length = minimum(length, left)
        size = sizes(now)
        change, estimate = _step(rate, now, by_precision(*NUDGE) * size, length)
        # A step stops short where it would use up more than there is, and that counts as an error too.
        runs_out = [(now[i] > 1e-12 * size[i]) & (now[i] + change[i] < 0) for i in amounts]
        lack = maximum(
            0.0, *(where(is_spent, 1 + now[i] / change[i], 0.0) for i, is_spent in zip(amounts, runs_out, strict=True))
        )
        error = maximum(*((estimate + lack * abs(change)) / size)) * (1 / by_precision(*TOLERANCE))
        error = where(sum(estimate) < math.inf, error, 1e9)  # NaN too must shorten the step
        is_good = error <= 1
        growth = minimum(0.9 * maximum(error, 1e-9) ** (-1 / 3), 6.0)
        left = where(is_good, left - length, left)
        return (where(is_good, now + (1 - lack) * change, now), left, length * maximum(growth, 0.1)), left <= 0

    end, left, _ = iterate(step, (start, span, span), MOST_STEPS)
    return end, left <= 0


def _step(rate: Function, now: Vector, nudges: Vector, length: Value) -> tuple[Vector, Vector]:
    """The change, and the size of its error."""
    slope = rate(now)
    count = range(len(now))
    per_time = 1 / length
    columns = [
        (rate(Vector(v + nudges[j] if i == j else v for i, v in enumerate(now))) - slope) / nudges[j] for j in count
    ]
    factors = _factored([[(2 * per_time if i == j else 0.0) - columns[j][i] for j in count] for i in count])
    first = _solved(factors, slope)
    second = _solved(factors, slope + 4 * per_time * first)
    third = _solved(factors, rate(now + 2 * first) + per_time * (first - second))
    rough = 2 * first + third
    end = rate(now + rough)
    last = _solved(factors, end + per_time * (first - second - (8 / 3) * third))
    # The method's own estimate trusts the Jacobian, and is blind to a rate that has switched off on the way.
    unforeseen = _solved(
        factors, end - sum((column * part for column, part in zip(columns, rough, strict=True)), slope)
    )
    return rough + last, abs(last) + maximum(abs(unforeseen) - 0.1 * abs(rough), 0.0)


def _factored(matrix: Matrix) -> Matrix:
    """L and U in one, with the inverses on the diagonal. A bad pivot spoils the step, and a shorter one has none."""
    for k, pivot in enumerate(matrix):
        pivot[k] = 1 / pivot[k]
        for row in matrix[k + 1 :]:
            row[k] = row[k] * pivot[k]
            row[k + 1 :] = [entry - row[k] * above for entry, above in zip(row[k + 1 :], pivot[k + 1 :], strict=True)]
    return matrix


def _solved(factors: Matrix, given: Vector) -> Vector:
    found = list(given)
    for i, row in enumerate(factors):
        found[i] = found[i] - sum(row[j] * found[j] for j in range(i))
    for i, row in reversed(list(enumerate(factors))):
        found[i] = (found[i] - sum(row[j] * found[j] for j in range(i + 1, len(found)))) * row[i]
    return Vector(found)
