"""NumPy arrays that compute as symbols do, so that an uncompiled run gives the compiled one's answer."""

from __future__ import annotations

from typing import Any

import numpy as np

_LOGICAL = frozenset({np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert})
_BOOL = np.dtype(bool)


class Points(np.ndarray):
    """A NumPy array whose arithmetic matches that of an engine's symbols, so that every engine gives one answer.

    Conditions count as 0 and 1 in arithmetic, and `a += b` makes a new array, as it would a new float.
    """

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *args: Any, **options: Any) -> Any:
        plain = [*map(_plain, args)]
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        if method != "__call__":
            return getattr(ufunc, method)(*plain, **options)
        for i, arg in enumerate(plain):
            if getattr(arg, "dtype", None) is _BOOL and ufunc not in _LOGICAL:
                plain[i] = 1.0 * arg
        return points(ufunc(*plain, **options))

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return points(super().__array_function__(function, types, args, options))

    def __repr__(self) -> str:
        return repr(_plain(self))


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor"):
    setattr(Points, f"__i{_name}__", getattr(np.ndarray, f"__{_name}__"))


def points(value: Any) -> Any:
    """Return a NumPy array viewed as `Points`. Anything else is returned as it is."""
    return value.view(Points) if isinstance(value, np.ndarray) else value


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, Points) else value
