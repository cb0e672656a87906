"""A JAX value that passes for a NumPy one, so that the code around the passes can be differentiated as it is.

That code evaluates expressions, checks their values and chooses between formulas. Where it branches, it goes the way
that the case's own numbers would, and the run later checks that its numbers go the same way.
"""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partialmethod
from typing import TYPE_CHECKING, Any, NoReturn

import jax
import jax.numpy as jnp
import numpy as np

from igfw import InputError
from igfw.plugin import erf, where
from igfw.provisional import Symbol
from igfw_plugins.engines.jax.operations import OPERATIONS
from igfw_plugins.support.execution.arrays import is_interpreted
from igfw_plugins.support.tracing.inputs import Input
from igfw_plugins.support.tracing.lane import Lane, number

from .watch import watch

_SAFE = {"multiply": "mul", "divide": "div", "power": "pow", "absolute": "abs", "minimum": "min", "maximum": "max"}
_SAFE |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
_COMPARISONS = {
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
}
_PLAIN = (int, float, np.generic, np.ndarray)


class NotDifferentiable(InputError):
    """Code outside the passes needed the number itself."""


if TYPE_CHECKING:
    _Number = Any  # it goes wherever a float or an array does
else:
    _Number = object


class Varying(Symbol, Input, _Number):
    """`traced` is the JAX value, and `usual` what it is for the case as written. `keys` are the free ones behind it."""

    def __init__(self, traced: Any, usual: Any, keys: Iterable[str] = (), key: Hashable = None) -> None:
        self.traced = traced
        self.usual = np.asarray(usual)[()]
        self.keys = frozenset(keys)
        self.key = key or object()
        self._tie: Any = None
        """For a comparison of numbers that usually differ, whether they are equal in this run."""

    shape = property(lambda self: self.usual.shape)
    ndim = property(lambda self: self.usual.ndim)
    size = property(lambda self: self.usual.size)
    dtype = property(lambda self: self.usual.dtype)

    def __repr__(self) -> str:
        return f"<varying, usually {self.usual}>"

    def __format__(self, spec: str) -> str:
        return format(self.usual, spec)

    def __len__(self) -> int:
        return len(self.usual)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        if any(isinstance(part, Varying) for part in jax.tree.leaves(index)):
            self._refuse("an index")
        return Varying(
            self.traced[index], self.usual[index], self.keys, (self.key, index) if type(index) is int else None
        )

    def tolist(self) -> Any:
        return [item.tolist() for item in self] if self.ndim else self

    def __bool__(self) -> bool:
        if self.dtype != bool:
            return bool(self != 0)
        place = _caller()
        holds = self.traced == bool(self.usual)
        what = " and ".join(sorted(self.keys)) or "the flow or the time"
        if self._tie is not None:
            # Such a branch is a shortcut for one value, such as 0, and the general formula has the derivative.
            shortcut = f"with this value of {what}, a plain run takes a special-case branch at {place}"
            watch().notice(~holds & self._tie, f"{shortcut}. Here the formula for nearby values is used")
            holds |= self._tie
        watch().require(
            holds,
            f"{what} has reached a value that the case does not allow, or one for which the code at {place} takes "
            "another branch than for the case as written. igfw.run with the same values will tell which",
        )
        return bool(self.usual)

    def __float__(self) -> float:
        return float(self.usual) if is_interpreted.get() else self._refuse("a plain number")

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self.usual, dtype) if is_interpreted.get() else self._refuse("a plain array")

    def __int__(self) -> NoReturn:
        self._refuse("a whole number")

    __index__ = __int__
    __hash__ = object.__hash__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if not all(isinstance(arg, (Varying, *_PLAIN)) for arg in args):
            return NotImplemented
        name = ufunc.__name__
        if method != "__call__" or options or not hasattr(jnp, name):
            self._refuse(f"an argument of numpy.{name}.{method}")

        def in_jax(*values: Any) -> Any:
            if name.startswith(("logical", "bitwise", "invert")):
                return getattr(jnp, name)(*values)
            values = tuple(jnp.broadcast_arrays(*(jnp.asarray(value, float) for value in values)))
            return OPERATIONS.get(_SAFE.get(name, name), getattr(jnp, name))(*values)

        result = _applied(ufunc, in_jax, args, {})
        if isinstance(result, Varying) and not result.ndim:
            result.key = (name, *(arg.key if isinstance(arg, Varying) else float(arg) for arg in args))
            if name in _COMPARISONS.values() and np.not_equal(*map(_usual, args)):
                result._tie = jnp.equal(*(arg.traced if isinstance(arg, Varying) else arg for arg in args))
        return result

    def __array_function__(self, function: Callable[..., Any], types: Any, args: Any, options: Any) -> Any:
        name = function.__name__
        if Lane in types:
            return NotImplemented
        if name in ("shape", "ndim", "size"):
            return function(self.usual)
        if name == "broadcast_arrays":
            return tuple(np.broadcast_to(arg, np.broadcast_shapes(*map(np.shape, args))) for arg in args)
        if name == "bincount":
            return _applied(function, lambda bins, weights, count: jnp.bincount(bins, weights, length=count), args, {})
        if not hasattr(jnp, name):
            self._refuse(f"an argument of numpy.{name}")
        return _applied(function, getattr(jnp, name), args, options)

    def __pos__(self) -> Varying:
        return self

    def transpose(self, *order: Any) -> Any:
        return np.transpose(self, *order)

    def reshape(self, *shape: Any) -> Any:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape)

    def as_number(self) -> Any:
        return self + 0.0 if self.dtype == bool else self

    def shifted(self, offset: int) -> Varying:
        return self._refuse("an argument of shift") if self.ndim else self

    def rounded(self) -> Varying:
        return self

    def erf(self) -> Any:
        return _applied(erf, OPERATIONS["erf"], (self,), {})

    def rarely(self, a: Any, b: Any) -> Any:
        return where(self, a, b)

    def iterate(self, step: Any, start: Any, limit: int) -> Any:
        return self._refuse("a value of iterate") if self.ndim else number(self).iterate(step, start, limit)

    def _refuse(self, what: str) -> NoReturn:
        subject = "it" if self.keys else "a value that depends on the flow or on t"
        problem = f"cannot be differentiated, as the code at {_caller()} needs {subject} as {what}"
        raise NotDifferentiable(problem if self.keys else f"this case {problem}", ", ".join(sorted(self.keys)))


class Moment(Varying):
    """A time. Whatever remembers the last one in order to save work finds each of these new."""

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other

    __hash__ = object.__hash__


def traced(value: Any) -> Any:
    """The JAX value, for use in the run."""
    if not isinstance(value, Varying):
        return value
    watch().used |= value.keys
    return value.traced


def _usual(value: Any) -> Any:
    return value.usual if isinstance(value, Varying) else value


def _applied(in_numpy: Callable[..., Any], in_jax: Callable[..., Any], args: Any, options: Any) -> Any:
    """Formulas that are only being tried on arrays, such as for `cfl = "auto"`, get the usual values."""
    plain, plain_options = jax.tree.map(_usual, (args, options))
    with np.errstate(all="ignore"):
        usual = in_numpy(*plain, **plain_options)
    if is_interpreted.get():
        return usual
    keys = {key for arg in jax.tree.leaves((args, options)) if isinstance(arg, Varying) for key in arg.keys}
    given, given_options = jax.tree.map(lambda arg: arg.traced if isinstance(arg, Varying) else arg, (args, options))
    results = in_jax(*given, **given_options)
    return jax.tree.map(lambda result, usual_result: Varying(result, usual_result, keys), results, usual)


def _caller() -> str:
    """The innermost line that is neither here nor in the arithmetic of a library or of igfw's values."""
    for frame, line in traceback.walk_stack(sys._getframe()):
        module = frame.f_globals.get("__name__", "")
        if not module.startswith((__name__, "igfw.values", "numpy", "jax", "functools")):
            return f"{frame.f_code.co_filename}:{line}"
    return "?"


def _operator(ufunc: np.ufunc, is_reflected: bool = False) -> Callable[..., Any]:
    def method(*args: Any) -> Any:
        if not all(isinstance(arg, (Varying, Lane, *_PLAIN)) for arg in args):
            return NotImplemented
        return ufunc(*args[:: -1 if is_reflected else 1])

    return method


def _called(value: Varying, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    return function(value, *args, **options)


_ARITHMETIC = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_ARITHMETIC |= {"mod": "remainder", "floordiv": "floor_divide"}
_ARITHMETIC |= {name: f"bitwise_{name}" for name in ("and", "or", "xor")}
for _name, _function in (
    _ARITHMETIC | _COMPARISONS | {"neg": "negative", "abs": "absolute", "invert": "invert"}
).items():
    setattr(Varying, f"__{_name}__", _operator(getattr(np, _function)))
for _name, _function in _ARITHMETIC.items():
    setattr(Varying, f"__r{_name}__", _operator(getattr(np, _function), is_reflected=True))
for _name in ("all", "any", "min", "max", "sum", "mean", "ravel"):
    setattr(Varying, _name, partialmethod(_called, getattr(np, _name)))
