"""What a plugin may call. Each works on floats, arrays and symbols, and on vectors and tuples of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from ..context import holding
from ..errors import TraceError
from .value import Data, Symbol
from .vector import each, flatten

Bundle = TypeVar("Bundle")
_erf = np.vectorize(math.erf, otypes=[float])
_without_line = ContextVar("without_line", default="")


def sqrt(x: Bundle) -> Bundle:
    """Return the square root of a value, or of each part of a vector or tuple."""
    return each(np.sqrt, x)


def exp(x: Bundle) -> Bundle:
    """Return the exponential of a value, or of each part of a vector or tuple."""
    return each(np.exp, x)


def log(x: Bundle) -> Bundle:
    """Return the natural logarithm of a value, or of each part of a vector or tuple."""
    return each(np.log, x)


def sin(x: Bundle) -> Bundle:
    """Return the sine of an angle in radians, or of each part of a vector or tuple."""
    return each(np.sin, x)


def cos(x: Bundle) -> Bundle:
    """Return the cosine of an angle in radians, or of each part of a vector or tuple."""
    return each(np.cos, x)


def tanh(x: Bundle) -> Bundle:
    """Return the hyperbolic tangent of a value, or of each part of a vector or tuple."""
    return each(np.tanh, x)


def log10(x: Bundle) -> Bundle:
    """Return the logarithm to base 10 of a value, or of each part of a vector or tuple."""
    return each(np.log10, x)


def arctan(x: Bundle) -> Bundle:
    """Return the inverse tangent, in radians, of a value or of each part of a vector or tuple."""
    return each(np.arctan, x)


def erf(x: Bundle) -> Bundle:
    """Return the error function of a value, or of each part of a vector or tuple."""
    return each(lambda part: part.erf() if isinstance(part, Symbol) else _erf(part)[()], x)


def floor(x: Bundle) -> Bundle:
    """Return the greatest whole number that is not above `x`. For a plain Python number the result is an int."""
    return each(lambda part: math.floor(part) if type(part) in (int, float) else np.floor(part), x)


def sign(x: Bundle) -> Bundle:
    """Return -1, 0 or 1 where `x` is negative, zero or positive."""
    return each(np.sign, x)


def minimum(*values: Data) -> Data:
    """Return the least of the values at each point. Use it in place of `min`. If one is NaN, any may be returned."""
    return each(lambda *parts: reduce(np.minimum, parts), *values)


def maximum(*values: Data) -> Data:
    """Return the greatest of the values at each point. Use it in place of `max`. If one is NaN, any may be returned."""
    return each(lambda *parts: reduce(np.maximum, parts), *values)


def minmod(*values: Data) -> Data:
    """Return the value nearest to zero where all have the same sign, and zero elsewhere."""
    return maximum(minimum(*values), minimum(maximum(*values), 0.0))


def where(condition: Data, a: Data, b: Data) -> Data:
    """Return `a` where the condition holds, and `b` elsewhere. Use it in place of `if` on flow data.

    Both are computed everywhere. They may be single values, or vectors or tuples such as whole states.
    """
    return each(_select, condition, a, b)


def _select(condition: Data, a: Data, b: Data) -> Data:
    chosen = np.where(condition, a, b)
    return chosen[()] if isinstance(chosen, np.ndarray) else chosen  # a float, if it has no axes


def rarely(condition: Data, a: Data, b: Data) -> Data:
    """Return the same as `where`, but skip the work for `a` when the condition holds at no point nearby.

    Use it for a costly branch that is seldom taken, such as one for shocks.
    """
    return condition.rarely(a, b) if isinstance(condition, Symbol) else where(condition, a, b)


def iterate(step: Callable[[Any], tuple[Any, Data]], start: Any, limit: int) -> Any:
    """Repeat `value, done = step(value)`, from `start`, and return the last value. Use it in place of `while`.

    Each point keeps its value once `done` is true there. The loop ends when all are done, or after `limit` repeats.
    """
    for symbol in flatten(step(start)):
        if isinstance(symbol, Symbol):
            return symbol.iterate(step, start, limit)
    value = start
    finished = np.False_
    for _ in range(limit):
        update, done = step(value)
        value = where(finished, value, update)
        finished = finished | done
        if np.all(finished):
            break
    return value


def shift(x: Bundle, offset: int) -> Bundle:
    """Return `x` at `offset` cells further along the line: `shift(w, 1)` is w[i + 1], and `shift(w, -1)` is w[i - 1].

    It works only in methods that are given a `line`. Boundaries, sources and quantities see one cell at a time.
    """
    if offset and (method := _without_line.get()):
        raise TraceError(
            f"shift cannot be used in `{method}`, which sees one cell at a time and no line. A quantity has "
            "`derivative`, a boundary has `mirror` and `edge`, and a term that needs neighbours can be a viscous flux "
            "or a correction"
        )

    def move(part: Data) -> Data:
        if isinstance(part, Symbol):
            return part.shifted(offset) if offset else part
        return np.roll(part, -offset, axis=0) if np.ndim(part) else part

    return each(move, x)


def at_one_cell(method: str) -> AbstractContextManager[object]:
    """While a plugin's method runs that has no line, so that `shift` cannot hand it the wrong cell. "" ends that."""
    return holding(_without_line, method)


def rounded(x: Bundle) -> Bundle:
    """Return `x`, but keep the compiler from fusing its last multiplication with a later addition.

    A sum of two rounded values then has the same bits in either order.
    """
    return each(lambda part: part.rounded() if isinstance(part, Symbol) else part, x)
