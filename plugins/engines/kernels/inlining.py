"""Traces a small kernel along each path through its `if`s, and joins the paths with `where`.

It then costs what any formula does, needs no numba, and can be differentiated. Whatever is not understood here is left
to numba, which also explains the mistakes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from igfw import plugin
from igfw.internals import holding
from igfw.provisional import each, flatten
from igfw_plugins.support.execution.closure import (
    attributes_read,
    authors_function,
    declared_types,
    globals_read,
    is_library,
)
from igfw_plugins.support.tracing.lane import C_LIBRARY, ELEMENTARY, Lane, deciding, number, truth

MOST_PATHS = 16
"""Every path is worked out at every point, so beyond this a compiled branch is cheaper."""


def inlined(function: Callable[..., Any], args: Sequence[Any]) -> Any:
    """The kernel's results as lanes, or None if it has to be compiled."""
    try:
        return each(number, _Copies().of(function, None)(*map(_read_only, args)))
    except Exception:
        return None


def _joined(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    paths = 0

    def along(answers: list[bool]) -> Any:
        """The result, given the answers to the first questions."""
        nonlocal paths
        paths = paths + 1
        asked = list[Lane]()

        def decide(condition: Lane) -> bool:
            asked.append(truth(condition))
            if paths + len(asked) - len(answers) > MOST_PATHS:
                raise OverflowError("too many paths")
            return len(asked) > len(answers) or answers[len(asked) - 1]

        with holding(deciding, decide):
            result = function(*args, **options)
        for k in reversed(range(len(answers), len(asked))):
            other = along([*answers, *[True] * (k - len(answers)), False])
            if _shape(result) != _shape(other):
                raise TypeError("the paths give unlike results")
            result = plugin.where(asked[k], result, other)
        return result

    return along([])


def _shape(result: Any) -> Any:
    return each(lambda _: None, result)


def _read_only(value: Any) -> Any:
    """As numba would see it."""
    if isinstance(value, np.ndarray):
        return np.broadcast_to(value, value.shape)
    return tuple(map(_read_only, value)) if isinstance(value, list | plugin.Vector) else value


def _either(on_floats: Callable[..., Any], on_lanes: Callable[..., Any], *args: Any) -> Any:
    return (on_lanes if any(isinstance(part, Lane) for part in flatten(args)) else on_floats)(*args)


def _in_numpy(name: str) -> Any:
    return getattr(plugin if name == "erf" else np, name, None)


_IN_C = C_LIBRARY | {name: name for name in (*ELEMENTARY, "sqrt", "floor", "ceil", "copysign", "isnan", "fabs")}
_ON_LANES: dict[Any, Any] = {
    **{getattr(math, in_c): _in_numpy(name) for name, in_c in _IN_C.items() if _in_numpy(name)},
    math.pow: np.power,
    min: lambda *args: plugin.minimum(*flatten(args)),
    max: lambda *args: plugin.maximum(*flatten(args)),
    float: number,
}
_BUILT_IN: dict[str, Any] = {builtin.__name__: builtin for builtin in (abs, enumerate, len, range, sum, zip)}
_BUILT_IN |= {builtin.__name__: partial(_either, builtin, _ON_LANES[builtin]) for builtin in (min, max, float)}
_POINTWISE = "sqrt exp log log10 sin cos tanh arctan sign erf floor minimum maximum where rarely"
_AS_THEY_ARE = {getattr(plugin, name) for name in _POINTWISE.split()}


class _Unknown:
    """It raises an error wherever it could steer a branch."""

    def __bool__(self) -> bool:
        raise TypeError("only numba knows this object")

    def __eq__(self, other: object) -> bool:
        return bool(self)


class _Copies:
    """Copies of the author's functions that see only what lanes can be given to. All else is of no use there."""

    def __init__(self) -> None:
        self._made: dict[Any, Any] = {}

    def of(self, value: Any, reader: Any) -> Any:
        if function := authors_function(value):
            if declared_types(value):
                raise TypeError("only numba converts values to declared types")
            return self._made.get(function) or self._function(function)
        if isinstance(value, ModuleType):
            # A library's own modules, such as numpy.random, hold nothing that could be traced.
            read = attributes_read(value, reader).items()
            traceable = {
                name: self.of(item, reader)
                for name, item in read
                if not (isinstance(item, ModuleType) and (item is value or is_library(value)))
            }
            return SimpleNamespace(**traceable)
        if value is None or isinstance(value, Real | str | np.ufunc | np.ndarray | tuple | list):
            return _read_only(value)
        if callable(value) and value in _ON_LANES:
            return partial(_either, value, _ON_LANES[value])
        return value if callable(value) and value in _AS_THEY_ARE else _Unknown()

    def _function(self, function: FunctionType) -> Any:
        names: dict[str, Any] = {"__builtins__": _BUILT_IN}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
        self._made[function] = partial(_joined, copy)
        names |= {name: self.of(value, function) for name, value in globals_read(function).items()}
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.of(original.cell_contents, function)
        return self._made[function]
