"""What a plugin may call. Each works on floats, arrays and lanes, and on vectors and tuples of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from ..errors import TraceError
from .lane import Data, Lane, is_condition, mask, number, truth
from .vector import each, flatten, refill
from .walk import refuse_neighbours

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
    def of_one(part: Data) -> Data:
        return Lane("library", number(part), data="erf") if isinstance(part, Lane) else _erf(part)[()]

    return each(of_one, x)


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
    """Like `where`, but the work for `a` is skipped when the condition holds in no lane."""
    if not isinstance(condition, Lane):
        return where(condition, a, b)
    rare, usual = each(lambda x, _: x, a, b), each(lambda _, y: y, a, b)
    branch = Lane("rarely", truth(condition), *map(number, flatten(rare) + flatten(usual)))
    return each(
        lambda part, x, y: part > 0 if is_condition(x) and is_condition(y) else part, _parts(rare, branch), rare, usual
    )


def iterate(step: Callable[[Any], tuple[Any, Data]], start: Any, limit: int) -> Any:
    """Repeat `value, done = step(value)` at most `limit` times; a point keeps its value once it is done."""
    if not any(isinstance(value, Lane) for value in flatten(step(start))):
        value, finished = start, np.False_
        for _ in range(limit):
            update, done = step(value)
            value, finished = where(finished, value, update), finished | done
            if np.all(finished):
                break
        return value
    loop = object()
    carried = [Lane("carry", data=(loop, i)) for i in range(len(flatten(start)))]
    update, done = step(refill(start, carried))
    args = (mask(done), *carried, *map(number, flatten(start) + flatten(update)))
    refuse_neighbours(carried, args)
    return _parts(start, Lane("iterate", *args, data=limit))


def shift(x: Bundle, offset: int) -> Bundle:
    """The value of `x` at `offset` cells further along the line."""
    if offset and (method := _without_line.get()):
        raise TraceError(
            f"shift cannot be used in `{method}`, which sees one cell at a time and no line. A quantity has "
            "`gradients`, a boundary has `mirror` and `edge`, and a term that needs neighbours can be a viscous flux "
            "or a correction"
        )

    def move(part: Data) -> Data:
        if isinstance(part, Lane):
            return Lane("shift", part, data=offset) if offset else part
        return np.roll(part, -offset, axis=0) if np.ndim(part) else part

    return each(move, x)


@contextmanager
def at_one_cell(method: str) -> Iterator[None]:
    """While a plugin's method runs that has no line, so that `shift` cannot hand it the wrong cell in silence."""
    token = _without_line.set(method)
    try:
        yield
    finally:
        _without_line.reset(token)


def rounded(x: Bundle) -> Bundle:
    """`x`, kept from fusing with a later addition, so that the order of a sum of two cannot matter."""
    return each(lambda part: Lane("rounded", part) if isinstance(part, Lane) else part, x)


def _parts(model: Any, whole: Lane) -> Any:
    return refill(model, (Lane("part", whole, data=i) for i in range(len(flatten(model)))))
