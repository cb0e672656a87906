"""What a kernel may call. Each works on floats, arrays and lanes, and on vectors and tuples of them."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from .lane import Lane, Value, mask, number
from .vector import each, flatten, refill
from .walk import refuse_neighbours


def sqrt(x: Value) -> Value:
    return each(np.sqrt, x)


def exp(x: Value) -> Value:
    return each(np.exp, x)


def log(x: Value) -> Value:
    return each(np.log, x)


def sin(x: Value) -> Value:
    return each(np.sin, x)


def cos(x: Value) -> Value:
    return each(np.cos, x)


def tanh(x: Value) -> Value:
    return each(np.tanh, x)


def sign(x: Value) -> Value:
    """-1, 0 or 1."""
    return each(np.sign, x)


def minimum(*values: Value) -> Value:
    """The least of the values. If one is NaN, the result may be any of them."""
    return each(lambda *parts: reduce(np.minimum, parts), *values)


def maximum(*values: Value) -> Value:
    """The greatest of the values. If one is NaN, the result may be any of them."""
    return each(lambda *parts: reduce(np.maximum, parts), *values)


def minmod(*values: Value) -> Value:
    """The value nearest to zero if all have one sign, and otherwise zero."""
    return maximum(minimum(*values), minimum(maximum(*values), 0.0))


def where(condition: Value, a: Value, b: Value) -> Value:
    """`a` where the condition holds and `b` elsewhere. Both are computed."""
    return each(_select, condition, a, b)


def _select(condition: Value, a: Value, b: Value) -> Value:
    chosen = np.where(condition, a, b)
    return chosen[()] if isinstance(chosen, np.ndarray) else chosen  # a float, if it has no axes


def rarely(condition: Value, a: Value, b: Value) -> Value:
    """Like `where`, but the work for `a` is skipped when the condition holds in no lane."""
    if not isinstance(condition, Lane):
        return where(condition, a, b)
    rare, usual = each(lambda x, _: x, a, b), each(lambda _, y: y, a, b)
    branch = Lane("rarely", mask(condition), *map(number, flatten(rare) + flatten(usual)))
    return _parts(rare, branch)


def iterate(step: Callable[[Any], tuple[Any, Value]], start: Any, limit: int) -> Any:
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


def shift(x: Value, offset: int) -> Value:
    """The value of `x` at `offset` cells further along the line."""

    def move(part: Value) -> Value:
        if isinstance(part, Lane):
            return Lane("shift", part, data=offset) if offset else part
        return np.roll(part, -offset, axis=0) if np.ndim(part) else part

    return each(move, x)


def rounded(x: Value) -> Value:
    """`x`, kept from fusing with a later addition, so that the order of a sum of two cannot matter."""
    return each(lambda part: Lane("rounded", part) if isinstance(part, Lane) else part, x)


def _parts(model: Any, whole: Lane) -> Any:
    return refill(model, (Lane("part", whole, data=i) for i in range(len(flatten(model)))))
