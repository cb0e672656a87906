"""Textbook code on plain floats, callable wherever a plugin has values."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator
from functools import wraps
from itertools import count
from numbers import Integral, Real
from typing import Any

import numpy as np

import igfw.internals
from igfw import PluginError
from igfw.internals import TraceError, location
from igfw.plugin import Vector
from igfw.provisional import Data, Points, each, flatten, points, refill
from igfw_plugins.support.execution.arrays import is_interpreted
from igfw_plugins.support.execution.closure import authors_function, declared_types
from igfw_plugins.support.tracing.lane import Lane, number

from .inlining import inlined


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a function of plain floats, with `if`, `while` and `math`, so that a plugin can call it on its values.

    The function is applied at each grid point. A small one is inlined, and numba compiles any other. Vectors arrive as
    tuples, and NumPy arrays as constant tables. It must return a float or a tuple of floats, and may have no
    keyword-only arguments.
    """
    plain = authors_function(function)
    if plain is None:
        raise PluginError(f"@kernel takes a function written in Python, not {function!r}")
    signature = inspect.signature(plain)
    if any(p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) for p in signature.parameters.values()):
        raise PluginError(f"{location(plain)}: a kernel cannot have keyword-only arguments")

    body = function if declared_types(function) else plain  # plain Python would not convert to those types

    @wraps(plain)
    def call(*args: Any, **options: Any) -> Any:
        return _call(body, signature, args, options)

    vars(call).update(body=body, py_func=plain)  # the second is numba's name for it
    return call


def _call(function: Callable[..., Any], signature: inspect.Signature, args: Any, options: Any) -> Any:
    if options or len(args) != len(signature.parameters):
        bound = signature.bind(*args, **options)
        bound.apply_defaults()
        args = bound.args
    if not any(isinstance(part, Lane | Points) for part in flatten(args)):
        return function(*(tuple(arg) if isinstance(arg, Vector) else arg for arg in args))
    values: list[Data] = []
    arguments = tuple(_described(arg, values, in_bundle=False) for arg in args)
    compile_kernel: Any = getattr(igfw.internals, "compile_kernel", None)
    if any(isinstance(value, Lane) for value in values):
        if (results := inlined(function, args)) is not None:
            return results
        if compile_kernel is None:
            raise TraceError("this kernel cannot be traced without the group 'native', which compiles it")
        code = compile_kernel(function, arguments)
        results = Lane("kernel", *map(number, values), data=code)
        return _shaped(code.shape, (Lane("part", results, data=i) for i in range(code.outputs)))
    columns = np.array(np.broadcast_arrays(*map(np.asarray, values)), dtype=float)
    if compile_kernel is None or is_interpreted.get():
        results = _in_python(function, arguments, columns.reshape(len(values), -1))
    else:
        code = compile_kernel(function, arguments)
        results = _shaped(code.shape, iter(code.on_columns(columns.reshape(len(values), -1))))
    return each(lambda result: points(result.reshape(columns.shape[1:])), results)


def _described(argument: Any, values: list[Data], in_bundle: bool) -> Any:
    """The argument with `float` in place of each part that may vary, which goes to `values`."""
    if isinstance(argument, Vector | tuple | list):
        # Parts of one type can be indexed in a loop, so whole numbers beside values become floats too.
        is_mixed = isinstance(argument, Vector) or not all(isinstance(part, Integral) for part in argument)
        return tuple(_described(part, values, is_mixed) for part in argument)
    if isinstance(argument, Lane | Points) or (
        isinstance(argument, Real) and (in_bundle or not isinstance(argument, Integral))
    ):
        values.append(argument)
        return float
    if argument is None or isinstance(argument, Integral | np.bool_ | str | np.ndarray) or authors_function(argument):
        return argument
    raise TraceError(
        f"a kernel takes values, numbers, vectors and NumPy arrays, not a {type(argument).__name__}. "
        "Pass what it needs of that, such as gas.gamma"
    )


def _shaped(shape: Any, parts: Iterator[Data]) -> Any:
    return next(parts) if shape is None else tuple(_shaped(inner, parts) for inner in shape)


def _in_python(function: Callable[..., Any], arguments: tuple[Any, ...], columns: np.ndarray) -> Any:
    failures = count(1)

    def at(point: list[float], kind: type) -> Any:
        supply = map(kind, point)
        try:
            return function(*each(lambda part: next(supply) if part is float else part, arguments))
        except ZeroDivisionError:  # machine code goes on with an infinity, as NumPy's floats do
            return at(point, np.float64) if kind is float else math.nan
        except (ArithmeticError, AssertionError, IndexError, ValueError):  # and these make it give NaN
            if next(failures) == columns.shape[1]:
                raise
            return math.nan

    results = [at(point, float) for point in columns.T.tolist()]
    if any(result is None for result in results):
        raise PluginError(f"{location(function)}: a kernel must return a float or a tuple. Is `return` missing?")
    model = next((result for result in results if isinstance(result, tuple)), 0.0)
    table = [flatten(each(lambda _, part: part, model, result)) for result in results]
    return refill(model, np.array(table, dtype=float).T)
