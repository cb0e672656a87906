"""The symbolic SIMD value. Running a function on `Lane`s records its arithmetic as a graph."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from igfw.internals import TraceError
from igfw.provisional import Data, Symbol, each, flatten, refill

from .inputs import Input
from .sites import call_site, outermost_frame
from .walk import post_order

MASK_OPS = frozenset({"lt", "le", "eq", "ne", "and", "or", "not"})
ELEMENTARY = ("exp", "log", "sin", "cos", "tanh")
C_LIBRARY = {
    **{name: name for name in "tan sinh cosh exp2 expm1 log2 log10 log1p cbrt erf erfc hypot fmod".split()},  # noqa: SIM905
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
}
"""NumPy's or SciPy's name, and C's, of the rarer functions. They are called one lane at a time."""
deciding: ContextVar[Callable[[Lane], bool] | None] = ContextVar("deciding", default=None)
"""While a kernel is being inlined, this says which way a lane steers an `if`."""


class Lane(Symbol):
    """One number for each of several grid points, whose value is not known until the run."""

    __slots__ = ("args", "data", "op", "site")

    def __init__(self, op: str, *args: Lane, data: Any = None) -> None:
        self.op = op
        self.args = args
        self.data = data
        if outermost := outermost_frame.get():
            self.site = call_site(outermost)

    def as_number(self) -> Lane:
        return number(self)

    def shifted(self, offset: int) -> Lane:
        return Lane("shift", self, data=offset)

    def rounded(self) -> Lane:
        return Lane("rounded", self)

    def erf(self) -> Lane:
        return Lane("library", number(self), data="erf")

    def rarely(self, a: Data, b: Data) -> Data:
        rare = each(lambda x, _: x, a, b)
        usual = each(lambda _, y: y, a, b)
        branch = Lane("rarely", truth(self), *map(number, flatten(rare) + flatten(usual)))
        return each(
            lambda part, x, y: part > 0 if is_condition(x) and is_condition(y) else part,
            _parts(rare, branch),
            rare,
            usual,
        )

    def iterate(self, step: Any, start: Any, limit: int) -> Any:
        loop = object()
        carried = [Lane("carry", data=(loop, i)) for i in range(len(flatten(start)))]
        update, done = step(refill(start, carried))
        args = (mask(done), *carried, *map(number, flatten(start) + flatten(update)))
        refuse_neighbours(carried, args)
        return _parts(start, Lane("iterate", *args, data=limit))

    def __repr__(self) -> str:
        return "<symbolic value: run with --uncompiled to see numbers>"

    def __format__(self, spec: str) -> str:
        return repr(self)

    def __bool__(self) -> bool:
        if decide := deciding.get():
            return decide(self)
        raise TraceError(
            "a symbolic value holds many grid points, so it cannot steer `if`, `while`, `and`, `or`, `not`, `min`, "
            "`max` or a chained comparison. Use where(condition, a, b), minimum(a, b), maximum(a, b), and &, |, ~; "
            "or move the code to a function of plain floats with the decorator @kernel"
        )

    def __float__(self) -> NoReturn:
        raise TraceError(
            "a symbolic value cannot become a Python number, as `math` functions, int() and float() need. "
            "Use sqrt, exp, log, tanh, sign and the like from igfw.plugin, or a function with the decorator @kernel"
        )

    __int__ = __index__ = __float__
    __hash__ = object.__hash__

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        raise TraceError("symbolic values cannot be put in a NumPy array. Use a tuple or a Vector")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Lane:
        if method != "__call__" or options:
            _unsupported(f"{ufunc.__name__}.{method}")
        return _numpy_call(ufunc.__name__, args)

    def __array_function__(self, function: Callable[..., Any], types: Any, args: Any, options: Any) -> Lane:
        if options:
            _unsupported(f"{function.__name__} with `{next(iter(options))}=`")
        return _numpy_call(function.__name__, args)

    def __add__(self, other: Any) -> Lane:
        return _add(self, other)

    def __radd__(self, other: Any) -> Lane:
        return _add(other, self)

    def __sub__(self, other: Any) -> Lane:
        return _add(self, -number(other)) if _is_operand(other) else NotImplemented

    def __rsub__(self, other: Any) -> Lane:
        return _add(other, -self)

    def __mul__(self, other: Any) -> Lane:
        return _multiply(self, other)

    def __rmul__(self, other: Any) -> Lane:
        return _multiply(other, self)

    def __truediv__(self, other: Any) -> Lane:
        if _is_constant(other) and abs(math.frexp(other)[0]) == 0.5:
            return self * (1 / float(other))  # exact for a power of two
        return _binary("div", self, other)

    def __rtruediv__(self, other: Any) -> Lane:
        return _binary("div", other, self)

    def __pow__(self, exponent: Any) -> Lane:
        if _is_constant(exponent) and float(exponent).is_integer() and abs(float(exponent)) <= 64:
            return _integer_power(number(self), int(float(exponent)))
        if _is_constant(exponent) and exponent == 0.5:
            return Lane("sqrt", number(self))
        return _binary("pow", self, exponent)

    def __rpow__(self, base: Any) -> Lane:
        return _binary("pow", base, self)

    def __mod__(self, other: Any) -> Lane:
        return _modulo(self, other) if _is_operand(other) else NotImplemented

    def __rmod__(self, other: Any) -> Lane:
        return _modulo(other, self)

    def __floordiv__(self, other: Any) -> Lane:
        return _floor_quotient(self, other) if _is_operand(other) else NotImplemented

    def __rfloordiv__(self, other: Any) -> Lane:
        return _floor_quotient(other, self)

    def __neg__(self) -> Lane:
        return number(-self.data) if self.op == "const" else Lane("neg", number(self))

    def __pos__(self) -> Lane:
        return self

    def __abs__(self) -> Lane:
        return Lane("abs", number(self))

    def __lt__(self, other: Any) -> Lane:
        return _binary("lt", self, other)

    def __le__(self, other: Any) -> Lane:
        return _binary("le", self, other)

    def __gt__(self, other: Any) -> Lane:
        return _binary("lt", other, self)

    def __ge__(self, other: Any) -> Lane:
        return _binary("le", other, self)

    def __eq__(self, other: Any) -> Lane:  # type: ignore[override]
        return _binary("eq", self, other)

    def __ne__(self, other: Any) -> Lane:  # type: ignore[override]
        return _binary("ne", self, other)

    def __and__(self, other: Any) -> Lane:
        return Lane("and", mask(self), mask(other))

    def __or__(self, other: Any) -> Lane:
        return Lane("or", mask(self), mask(other))

    def __xor__(self, other: Any) -> Lane:
        return number(mask(self)) != mask(other)

    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__

    def __invert__(self) -> Lane:
        return Lane("not", mask(self))


def is_mask(lane: Lane) -> bool:
    return lane.op in MASK_OPS or (lane.op == "shift" and is_mask(lane.args[0]))


def number(value: Data) -> Lane:
    """`value` as a lane of floats; a condition counts as 0 or 1."""
    if isinstance(value, Lane):
        return Lane("select", value, number(1), number(0)) if is_mask(value) else value
    if not _is_operand(value):
        raise TraceError(f"expected a number, but got {'None' if value is None else 'a ' + type(value).__name__}")
    if isinstance(value, Input):
        name = value.name_in_pass()
        return Lane("number", data=name) if name else number(value.usual)
    return Lane("const", data=float(value))


def mask(value: Data) -> Lane:
    """`value` as a lane of conditions."""
    if isinstance(value, bool | np.bool_):
        return Lane("eq", number(value), number(1))
    if isinstance(value, Lane) and is_mask(value):
        return value
    if isinstance(value, Input) and is_condition(value):
        return number(value) != 0
    raise TraceError("expected a condition, but got a number. Put comparisons in brackets: (a > 0) & (b > 0)")


def _is_operand(value: Any) -> bool:
    return isinstance(value, Lane | Input | Real | np.bool_) or (isinstance(value, np.ndarray) and value.ndim == 0)


def _is_constant(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, Input)


def _binary(op: str, a: Any, b: Any) -> Any:
    return Lane(op, number(a), number(b)) if _is_operand(a) and _is_operand(b) else NotImplemented


def _skipping(op: str, neutral: float) -> Callable[[Any, Any], Any]:
    def apply(a: Any, b: Any) -> Any:
        lane = _binary(op, a, b)
        if lane is not NotImplemented:
            for one, other in (lane.args, lane.args[::-1]):
                if one.op == "const" and one.data == neutral:
                    return other
        return lane

    return apply


_add = _skipping("add", 0.0)
_multiply = _skipping("mul", 1.0)


def _integer_power(base: Lane, exponent: int) -> Lane:
    if exponent < 0:
        return 1 / _integer_power(base, -exponent)
    if exponent < 2:
        return base if exponent else number(1)
    half = _integer_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def truth(value: Data) -> Lane:
    """`value` as a lane of conditions, where a number holds unless it is 0."""
    return mask(value) if is_condition(value) else number(value) != 0


def is_condition(value: Data) -> bool:
    if isinstance(value, Lane):
        return is_mask(value)
    return isinstance(value.usual if isinstance(value, Input) else value, bool | np.bool_)


def _select(condition: Data, a: Data, b: Data) -> Lane:
    condition = truth(condition)
    if is_condition(a) and is_condition(b):
        return (condition & a) | (~condition & b)
    return Lane("select", condition, number(a), number(b))


def _modulo(a: Data, b: Data) -> Lane:
    rest = _NUMPY["fmod"](a, b)
    b = number(b)
    return _select(_select(b < 0, rest > 0, rest < 0), rest + b, rest)


def _floor_quotient(a: Data, b: Data) -> Lane:
    return Lane("rint", (number(a) - _modulo(a, b)) / b)


def _operation(op: str, reverse: bool = False, data: Any = None) -> Callable[..., Lane]:
    return lambda *args: Lane(op, *map(number, args[::-1] if reverse else args), data=data)


_NUMPY: dict[str, Callable[..., Lane]] = {
    **{name: _operation(name) for name in ("sqrt", "floor", "ceil", "trunc", "rint", "copysign", *ELEMENTARY)},
    **{name: _operation("library", data=in_c) for name, in_c in C_LIBRARY.items()},
    **dict.fromkeys(("deg2rad", "radians"), lambda a: a * (math.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda a: a * (180 / math.pi)),
    "round": lambda a: Lane("rint", number(a)),
    "remainder": _modulo,
    "floor_divide": _floor_quotient,
    "positive": number,
    "reciprocal": lambda a: 1 / a,
    "sinc": lambda a: _select(a == 0, 1, Lane("sin", math.pi * a) / (math.pi * a)),
    "heaviside": lambda a, at_zero: _select(number(a) == 0, at_zero, _select(number(a) > 0, 1, 0)),
    "isinf": lambda a: abs(a) == math.inf,
    "add": _add,
    "subtract": lambda a, b: number(a) - b,
    "multiply": _multiply,
    "divide": lambda a, b: number(a) / b,
    "power": lambda a, b: number(a) ** b,
    "negative": lambda a: -a,
    "square": lambda a: a * a,
    "absolute": abs,
    "fabs": abs,
    "minimum": _operation("min"),
    "maximum": _operation("max"),
    "clip": lambda a, low, high: Lane("min", Lane("max", number(a), number(low)), number(high)),
    "sign": lambda a: _select(a > 0, 1, _select(a < 0, -1, a)),
    "isnan": lambda a: a != a,
    "isfinite": lambda a: abs(a) < math.inf,
    "less": _operation("lt"),
    "less_equal": _operation("le"),
    "greater": _operation("lt", reverse=True),
    "greater_equal": _operation("le", reverse=True),
    "equal": _operation("eq"),
    "not_equal": _operation("ne"),
    "bitwise_and": lambda a, b: mask(a) & b,
    "bitwise_or": lambda a, b: mask(a) | b,
    "bitwise_xor": lambda a, b: mask(a) ^ b,
    "invert": lambda a: ~a,
    "logical_and": lambda a, b: truth(a) & truth(b),
    "logical_or": lambda a, b: truth(a) | truth(b),
    "logical_xor": lambda a, b: truth(a) ^ truth(b),
    "logical_not": lambda a: ~truth(a),
    "where": _select,
}


def _numpy_call(name: str, args: Any) -> Lane:
    if name not in _NUMPY:
        _unsupported(name)
    return _NUMPY[name](*args)


def _unsupported(name: str) -> NoReturn:
    raise TraceError(
        f"numpy.{name} is not supported on symbolic values. Write it with functions of one point, "
        "such as sqrt, exp, minimum and where, or in a function with the decorator @kernel"
    )


def _parts(model: Any, whole: Lane) -> Any:
    return refill(model, (Lane("part", whole, data=i) for i in range(len(flatten(model)))))


def refuse_neighbours(carried: Sequence[Lane], results: Iterable[Lane]) -> None:
    """What a loop carries exists at one cell at a time, so its step cannot look along the line for it."""
    dependent = {id(lane) for lane in carried}
    for lane in post_order(results, lambda lane: lane.args):
        if any(id(arg) in dependent for arg in lane.args):
            if lane.op in ("shift", "scan"):
                raise TraceError(
                    "the step of `iterate` or `scan` cannot shift or scan the value that it carries. "
                    "To iterate over a whole line, use a Python `for` loop with a fixed count"
                )
            dependent.add(id(lane))
