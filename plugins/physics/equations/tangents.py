"""Exact derivatives of a plugin's formulas along one direction, by carrying each value's change beside it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from igfw import PluginError
from igfw.internals import location
from igfw.plugin import Value, Vector
from igfw.provisional import each

_SLOPES: dict[Any, Callable[[Any, Any], Any]] = {  # from a function's argument and its result
    np.sqrt: lambda x, y: 0.5 / y,
    np.exp: lambda x, y: y,
    np.log: lambda x, y: 1 / x,
    np.sin: lambda x, y: np.cos(x),
    np.cos: lambda x, y: -np.sin(x),
    np.tanh: lambda x, y: 1 - y * y,
    np.negative: lambda x, y: -1,
    np.absolute: lambda x, y: np.sign(x),
}


def change_along(function: Callable[[Any], Any], at: Vector, direction: Vector) -> list[Value]:
    """The derivative of each part of the function's result."""
    try:
        result = function(at.like(map(_Tangent, at, direction)))
    except TypeError as error:
        problem = "must be written with arithmetic, sqrt, exp and log alone, if the equations also give `waves`"
        raise PluginError(f"{location(function)}: `{function.__name__}` {problem}") from error
    return [_split(part)[1] for part in result]


class _Tangent(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, value: Any, change: Any) -> None:
        self.value = value
        self.change = change

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if any(isinstance(arg, Vector) for arg in args):
            return each(ufunc, *args)
        a, da = _split(args[0])
        b, db = _split(args[-1])
        if ufunc in _SLOPES:
            return _Tangent(result := ufunc(a), _SLOPES[ufunc](a, result) * da)
        if ufunc is np.power and not isinstance(args[1], _Tangent):
            return _Tangent(a**b, b * a ** (b - 1) * da)
        if ufunc in (np.add, np.subtract):
            return _Tangent(a + b, da + db) if ufunc is np.add else _Tangent(a - b, da - db)
        if ufunc is np.multiply:
            return _Tangent(a * b, da * b + a * db)
        return _Tangent(a / b, (da - (a / b) * db) / b) if ufunc is np.divide else NotImplemented

    def __iadd__(self, other: Any) -> Any:  # as with plain floats, the old value is left alone
        return self + other

    def __isub__(self, other: Any) -> Any:
        return self - other

    def __imul__(self, other: Any) -> Any:
        return self * other

    def __itruediv__(self, other: Any) -> Any:
        return self / other


def _split(part: Any) -> tuple[Any, Any]:
    return (part.value, part.change) if isinstance(part, _Tangent) else (part, 0.0)
