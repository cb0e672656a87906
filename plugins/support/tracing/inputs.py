"""Numbers that a pass takes as arguments, so that another value needs no new compilation."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from igfw.internals import holding
from igfw.provisional import Symbol

_recorded: ContextVar[dict[Hashable, tuple[str, Input]] | None] = ContextVar("recorded_inputs", default=None)


class Input:
    """Among symbols it becomes one of the pass's numbers. Where no engine is recording, it is the constant `usual`."""

    key: Hashable
    """It is equal only for inputs that are equal whatever values they are given."""
    usual: Any

    def name_in_pass(self) -> str | None:
        """Names go by the order of first use, so they do not depend on the values."""
        if (recorded := _recorded.get()) is None:
            return None
        return recorded.setdefault(self.key, (f"input{len(recorded)}", self))[0]


@contextmanager
def recording_inputs() -> Iterator[dict[str, Any]]:
    """Afterwards the dict holds, by name, each `Input` that has met a symbol inside."""
    recorded = dict[Hashable, tuple[str, Input]]()
    inputs = dict[str, Any]()
    with holding(_recorded, recorded):
        yield inputs
    inputs.update(recorded.values())


def as_float(value: Any) -> Any:
    """`float(value)`, but a symbol stays one. Code outside the passes needs this if it is to be differentiated."""
    return value if isinstance(value, Symbol) else float(value)


def as_floats(values: Any) -> Any:
    """The same for an array."""
    return values if isinstance(values, Symbol) else np.asarray(values, dtype=float)


class Given(float, Input):
    """A float that is not compiled in, nor is what arithmetic makes of it. In all else it is a plain float."""

    def __new__(cls, value: float, key: Hashable) -> Given:
        made = super().__new__(cls, value)
        made.key = key
        made.usual = float(value)
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return float, (self.usual,)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if not all(isinstance(arg, int | float | np.generic | np.ndarray) for arg in args):
            return NotImplemented
        return _applied(getattr(ufunc, method), (ufunc.__name__, method), args, options)


def _applied(function: Callable[..., Any], name: Hashable, args: Any, options: Any) -> Any:
    result = function(*(arg.usual if isinstance(arg, Given) else arg for arg in args), **options)
    if not (isinstance(result, float) and all(isinstance(arg, int | float) for arg in args)):
        return result
    return Given(result, (name, *(arg.key if isinstance(arg, Given) else float(arg) for arg in args)))


def _method(name: str, is_reflected: bool = False) -> Callable[..., Any]:
    def method(*args: Any) -> Any:
        if not all(isinstance(arg, int | float) for arg in args):
            return NotImplemented
        return _applied(getattr(operator, name), name, args[::-1] if is_reflected else args, {})

    return method


for _name in ("add", "sub", "mul", "truediv", "pow"):
    setattr(Given, f"__{_name}__", _method(_name))
    setattr(Given, f"__r{_name}__", _method(_name, is_reflected=True))
for _name in ("neg", "abs"):
    setattr(Given, f"__{_name}__", _method(_name))
