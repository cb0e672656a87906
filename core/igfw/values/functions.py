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
    return each(np.sqrt, x)


def exp(x: Bundle) -> Bundle:
    return each(np.exp, x)


def log(x: Bundle) -> Bundle:
    return each(np.log, x)


def sin(x: Bundle) -> Bundle:
    return each(np.sin, x)


def cos(x: Bundle) -> Bundle:
    return each(np.cos, x)


def tanh(x: Bundle) -> Bundle:
    return each(np.tanh, x)


def log10(x: Bundle) -> Bundle:
    return each(np.log10, x)


def arctan(x: Bundle) -> Bundle:
    return each(np.arctan, x)


def erf(x: Bundle) -> Bundle:
    return each(lambda part: part.erf() if isinstance(part, Symbol) else _erf(part)[()], x)


def floor(x: Bundle) -> Bundle:
    """Of a plain number it is an int, as `math.floor` gives."""
    return each(lambda part: math.floor(part) if type(part) in (int, float) else np.floor(part), x)


def sign(x: Bundle) -> Bundle:
    """-1, 0 or 1."""
    return each(np.sign, x)


def minimum(*values: Data) -> Data:
    """The least of the values. If one is NaN, the result may be any of them."""
    return each(lambda *parts: reduce(np.minimum, parts), *values)


def maximum(*values: Data) -> Data:
    """The greatest of the values. If one is NaN, the result may be any of them."""
    return each(lambda *parts: reduce(np.maximum, parts), *values)


def minmod(*values: Data) -> Data:
    """The value nearest to zero if all have one sign, and otherwise zero."""
    return maximum(minimum(*values), minimum(maximum(*values), 0.0))


def where(condition: Data, a: Data, b: Data) -> Data:
    """`a` where the condition holds and `b` elsewhere. Both are computed."""
    return each(_select, condition, a, b)


def _select(condition: Data, a: Data, b: Data) -> Data:
    chosen = np.where(condition, a, b)
    return chosen[()] if isinstance(chosen, np.ndarray) else chosen  # a float, if it has no axes


def rarely(condition: Data, a: Data, b: Data) -> Data:
    """Like `where`, but the work for `a` is skipped when the condition holds at no point nearby."""
    return condition.rarely(a, b) if isinstance(condition, Symbol) else where(condition, a, b)


def iterate(step: Callable[[Any], tuple[Any, Data]], start: Any, limit: int) -> Any:
    """Repeat `value, done = step(value)` at most `limit` times; a point keeps its value once it is done."""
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
    """The value of `x` at `offset` cells further along the line."""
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
    """`x`, kept from fusing with a later addition, so that the order of a sum of two cannot matter."""
    return each(lambda part: part.rounded() if isinstance(part, Symbol) else part, x)
