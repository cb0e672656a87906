"""A graph's operations in JAX, with derivatives that stay finite.

A scheme computes both sides of every `where`, and the side that is not taken may hold NaN or infinity. It is handed a
zero on the way back, but zero times NaN would still spoil the gradient. So a partial derivative that is not finite
counts as 0. At a kink, the derivative is the mean of those on its two sides, as a central difference would find.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero

from igfw import PluginError

Function = Callable[..., Any]
ZERO = np.float64(0)
HALF = np.float64(0.5)
ONE = np.float64(1)


def finite(value: Any) -> Any:
    """The value, with 0 in place of NaN and infinity."""
    return select(lax.is_finite(value), value, ZERO)


def with_partials(function: Function, *partials: Function) -> Function:
    """Each partial derivative is a function of the result and then the arguments."""
    wrapped = jax.custom_jvp(lambda *args: function(*args))

    def derivative(args: Sequence[Any], changes: Sequence[Any]) -> tuple[Any, Any]:
        result = wrapped(*args)
        pairs = zip(partials, changes, strict=True)
        moving = [(slope, change) for slope, change in pairs if not isinstance(change, SymbolicZero)]
        terms = [lax.mul(slope(result, *args), change) for slope, change in moving]
        return result, jnp.broadcast_to(reduce(lax.add, terms), result.shape)

    wrapped.defjvp(derivative, symbolic_zeros=True)
    return wrapped


def guarded(function: Function, arguments: int = 1) -> Function:
    """A function of one point, with JAX's own partial derivatives where they are finite."""

    def partial(k: int) -> Function:
        def by_one(_: Any, *args: Any) -> Any:
            moved = jax.jvp(lambda arg: function(*args[:k], arg, *args[k + 1 :]), (args[k],), (jnp.ones_like(args[k]),))
            return finite(moved[1])

        return by_one

    return with_partials(function, *map(partial, range(arguments)))


def select(condition: Any, a: Any, b: Any) -> Any:
    """`jnp.where`, in a form that JAX traces several times faster."""
    shape = lax.broadcast_shapes(np.shape(condition), np.shape(a), np.shape(b))

    def spread(value: Any) -> Any:
        return value if np.shape(value) == shape else lax.broadcast_in_dim(value, shape, range(np.ndim(value)))

    return lax.select(spread(condition) if np.ndim(condition) else condition, spread(a), spread(b))


def _share(low: Any, high: Any) -> Any:
    """The derivative of a minimum by `low`."""
    return select(lax.lt(low, high), ONE, select(lax.gt(low, high), ZERO, HALF))


def _by_first(_: Any, a: Any, b: Any) -> Any:
    return _share(a, b)


def _by_second(_: Any, a: Any, b: Any) -> Any:
    return _share(b, a)


_ONE_ARGUMENT = "exp log sin cos tanh tan sinh cosh exp2 expm1 log2 log10 log1p cbrt asin acos atan asinh acosh atanh"

OPERATIONS: dict[str, Function] = {
    "add": lax.add,
    "neg": lax.neg,
    "mul": with_partials(lax.mul, lambda _, a, b: finite(b), lambda _, a, b: finite(a)),
    "div": with_partials(lax.div, lambda _, a, b: finite(ONE / b), lambda q, a, b: finite(-q * (ONE / b))),
    "sqrt": with_partials(lax.sqrt, lambda root, _: finite(HALF / root)),
    "pow": with_partials(lax.pow, lambda _, a, b: finite(b * a ** (b - ONE)), lambda p, a, _: finite(p * lax.log(a))),
    "abs": with_partials(lax.abs, lambda _, a: finite(lax.sign(a))),
    "min": with_partials(lax.min, _by_first, _by_second),
    "max": with_partials(lax.max, _by_second, _by_first),
    "lt": lax.lt,
    "le": lax.le,
    "eq": lax.eq,
    "ne": lax.ne,
    "and": lax.bitwise_and,
    "or": lax.bitwise_or,
    "not": lax.bitwise_not,
    "select": select,
    **{name: getattr(jnp, name) for name in ("floor", "ceil", "trunc", "rint", "copysign")},
    **{name: guarded(getattr(jnp, name)) for name in _ONE_ARGUMENT.split()},
    **{name: guarded(getattr(lax, name)) for name in ("erf", "erfc")},
    **{name: guarded(getattr(jnp, name), 2) for name in ("hypot", "fmod", "atan2")},
}
"""By the names of a graph's nodes, and of the C library's functions."""

KEEPS_FINITE = frozenset({"add", "neg", "mul", "abs", "min", "max", "select"})
"""What makes no NaN of sound values. Products of such values need no guard, which saves compiling one."""

matrix_times = jax.custom_jvp(lambda matrix, stacked: jnp.tensordot(matrix, stacked, 1))


@matrix_times.defjvp
def _product_rule(args: Sequence[Any], changes: Sequence[Any]) -> tuple[Any, Any]:
    change = jnp.tensordot(args[0], changes[1], 1) + jnp.tensordot(changes[0], finite(args[1]), 1)
    return matrix_times(*args), change


def through_kernel(routine: Any, args: Sequence[Any]) -> tuple[Any, ...]:
    """A `@kernel` is machine code that JAX can call on the host, but cannot see into."""

    def on_host(bits: Any) -> np.ndarray:
        values = routine.on_columns(np.array(bits).view(float).reshape(len(bits), -1))
        return np.ascontiguousarray(values).view(np.uint32).reshape(-1, *bits.shape[1:])

    @jax.custom_jvp
    def call(columns: Any) -> Any:
        # They travel as bits, since a callback may run on a thread in which JAX would cut floats down to 32 bits.
        results = jax.ShapeDtypeStruct((routine.outputs, *columns.shape[1:], 2), np.uint32)
        with jax.enable_x64(True):
            given = lax.bitcast_convert_type(columns.astype(np.float64), np.uint32)
            bits = jax.pure_callback(on_host, results, given, vmap_method="sequential")
            return lax.bitcast_convert_type(bits, np.float64).astype(columns.dtype)

    @call.defjvp
    def refuse(*_: Any) -> NoReturn:
        raise PluginError(
            f"{routine.title} is compiled by numba, so JAX cannot differentiate it. Write it without @kernel, "
            "with `where` in place of `if` and `iterate` in place of `while`"
        )

    return tuple(call(jnp.stack(jnp.broadcast_arrays(*args))))
