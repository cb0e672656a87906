"""Arithmetic expressions from case files. They are parsed and walked, never given to `eval`."""

from __future__ import annotations

import ast
import copy
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any, Protocol

import numpy as np

from .errors import InputError, brief, unknown
from .values.functions import erf
from .values.value import Symbol

MAX_LENGTH = 2000
MAX_DEPTH = 100
COORDINATES = ("x", "y", "z")

_ONE_ARGUMENT = (
    "sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh exp expm1 log log2 log10 log1p "
    "sqrt cbrt square abs absolute sign floor ceil round sinc deg2rad rad2deg radians degrees"
)
_TWO_ARGUMENTS = "arctan2 hypot minimum maximum mod power heaviside logical_and logical_or"
_SPELLINGS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "atan2": "arctan2"}
_SPELLINGS |= {"min": "minimum", "max": "maximum", "pow": "power", "ln": "log"}
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _ONE_ARGUMENT.split()},
    **{name: (getattr(np, name), 2) for name in _TWO_ARGUMENTS.split()},
    "erf": (erf, 1),
    "clip": (np.clip, 3),
    "where": (np.where, 3),
}
FUNCTIONS |= {spelling: FUNCTIONS[name] for spelling, name in _SPELLINGS.items()}

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.Invert: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
# `&` and `|` become `and` and `or`, so that `x < 1 & y < 1` means what it seems to.
_REWRITES = str.maketrans(
    {"^": "**", "&": " and ", "|": " or ", "−": "-", "×": "*", "·": "*", "π": "pi", "≤": "<=", "≥": ">="}
    | {"–": "-", "²": "**2", "³": "**3"}
)
_DECIMAL_COMMA = re.compile(r"\d,\d")
_COMMA_HINT = " Write decimals with a point, as in 0.5, and no thousands separator."


class Function(Protocol):
    """One that a plugin adds to expressions. It stands among the constants, as its name in lower case and `()`."""

    def check(self, arguments: list[Expression], allowed: Collection[str]) -> Collection[str]:
        """Refuse a wrong call. Return the names of any variables that it reads beside its arguments."""

    def __call__(self, arguments: list[Any], variables: Mapping[str, Any]) -> Any: ...


class Expression:
    """A formula from a case file, such as `1 + 0.2*sin(pi*x)`, which can be evaluated on numbers or arrays.

    Call it with a value for each variable, as in `expression(x=0.5)`. A formula that cannot be read, or that uses an
    unknown name, raises an `InputError`.

    - `source`: the text of the formula, or a number.
    - `variables`: the names that it may use, whose values are given when it is called. The attribute `variables` holds
      those that it does use.
    - `constants`: further names that it may use, with their values. `pi` is always known.
    """

    def __init__(
        self, source: str | float, variables: Collection[str] = (), constants: Mapping[str, Any] | None = None
    ) -> None:
        if isinstance(source, bool) or not isinstance(source, str | int | float | np.integer | np.floating):
            raise InputError(f"found {brief(source)}; expected a number, or an expression in quotes")
        self.source = source if isinstance(source, str) else _finite(source)
        self._constants = {"pi": math.pi, **(constants or {})}
        self.tree = _parse(source) if isinstance(source, str) else ast.Constant(self.source)
        self.names: set[str] = set()
        self._check(self.tree, [*variables, *self._constants], depth=0)
        self.variables = self.names - self._constants.keys()
        if not self.variables and not math.isfinite(self()):
            raise InputError(f"{brief(source)} comes to {float(self())}; expected a finite number")

    def __repr__(self) -> str:
        return f"Expression({self.source!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self._meaning() == other._meaning()

    def __hash__(self) -> int:
        return hash(self.source)

    def __call__(self, **values: Any) -> Any:
        """The value, as a float or an array that broadcasts against the variables. It may hold NaN."""
        with np.errstate(all="ignore"):
            return _evaluate(self.tree, self._constants | values)

    @property
    def is_zero(self) -> bool:
        """Whether it is 0 everywhere and always."""
        return not self.variables and bool(self() == 0)

    def with_tree(self, tree: ast.expr) -> Expression:
        """Return a copy that evaluates another syntax tree, such as one branch of its own `tree`."""
        other = copy.copy(self)
        nodes = list(ast.walk(tree))
        functions = [node.func for node in nodes if isinstance(node, ast.Call)]
        other.names = {node.id for node in nodes if isinstance(node, ast.Name) and node not in functions}
        other.tree, other.variables = tree, other.names - self._constants.keys()
        return other

    def function_of(self, call: ast.Call) -> Function | None:
        """Return the function that a call in `tree` names, if a plugin has added it, and otherwise None."""
        return self._constants.get(f"{getattr(call.func, 'id', '').lower()}()")

    def _meaning(self) -> tuple[object, ...]:
        return self.source, {name: self._constants.get(name) for name in self.names}

    def _check(self, node: ast.expr, allowed: list[str], depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"the expression is nested more than {MAX_DEPTH} deep, which is the limit")
        children: list[ast.expr] = []
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                _finite(value)
            case ast.Name(id=name):
                if name not in allowed:
                    hint = " (a number must be finite)" if name.lower() in ("nan", "inf") else ""
                    raise InputError(
                        f"in {brief(self.source)}: {unknown('name', name, filter(str.isidentifier, allowed))}{hint}"
                    )
                self.names.add(name)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                children = [left, right]
            case ast.UnaryOp(_, operand):
                children = [operand]
            case ast.BoolOp(_, values):
                children = values
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                children = [left, *others]
            case ast.Call(ast.Name(id=name), args, []):
                known = [*FUNCTIONS, *(key[:-2] for key in self._constants if key.endswith("()"))]
                if name.lower() not in known:
                    raise InputError(f"in {brief(self.source)}: {unknown('function', name, known)}")
                children = args
            case _:
                raise InputError(f"{brief(self.source)} is not plain arithmetic.{self._mend(node)}")
        for child in children:
            self._check(child, allowed, depth + 1)
        if isinstance(node, ast.Call):
            self._check_call(name, children, allowed)

    def _check_call(self, name: str, args: list[ast.expr], allowed: list[str]) -> None:
        if added := self._constants.get(f"{name.lower()}()"):
            try:
                self.names |= {f"{name.lower()}()", *added.check([*map(self.with_tree, args)], allowed)}
            except InputError as error:
                raise InputError(f"in {brief(self.source)}: {error}") from None
        elif len(args) != (wanted := FUNCTIONS[name.lower()][1]):
            hint = _COMMA_HINT if _DECIMAL_COMMA.search(str(self.source)) else ""
            raise InputError(f"in {brief(self.source)}: {name} takes {wanted} argument(s), not {len(args)}.{hint}")

    def _mend(self, node: ast.expr) -> str:
        if isinstance(node, ast.Tuple):
            return _COMMA_HINT
        if isinstance(node, ast.IfExp):
            return " Write where(condition, a, b)."
        return " Allowed: numbers, names, + - * / % ^, comparisons, and, or, not, and functions such as sin(x)."


def _finite(value: Any) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except OverflowError:
        raise InputError("the number is too large") from None
    raise InputError(f"found {value}; expected a finite number")


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}")
    cleaned = " ".join(re.sub(r"([&|])\1", r"\1", text).translate(_REWRITES).split())
    try:
        if "#" in cleaned:
            raise SyntaxError("it holds a '#'")
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(cleaned, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(f"the expression is nested more than {MAX_DEPTH} deep, which is the limit") from None
    except (SyntaxError, ValueError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else "it holds a character that is not allowed"
        if "nested" in reason:
            reason = f"it is nested more than {MAX_DEPTH} deep, which is the limit"
        hint = _COMMA_HINT if _DECIMAL_COMMA.search(text) else ""
        hint = " Write products with *, as in 2*x." if "decimal literal" in reason else hint
        raise InputError(f"cannot read the expression {brief(text)}: {reason.split(';')[0]}.{hint}") from None


def _evaluate(node: ast.expr, values: Mapping[str, Any]) -> Any:
    def value(child: ast.expr) -> Any:
        return _evaluate(child, values)

    match node:
        case ast.Constant(value=constant):
            result: Any = constant
        case ast.Name(id=name):
            result = values[name]
        case ast.BinOp(left, op, right):
            result = _OPERATORS[type(op)](value(left), value(right))
        case ast.UnaryOp(sign, operand):
            result = _OPERATORS[type(sign)](value(operand))
        case ast.BoolOp(joint, operands):
            result = reduce(_OPERATORS[type(joint)], map(value, operands))
        case ast.Compare(left, ops, others):
            terms = [value(left), *map(value, others)]
            result = reduce(np.logical_and, (_OPERATORS[type(op)](*terms[i : i + 2]) for i, op in enumerate(ops)))
        case ast.Call(ast.Name(id=name), args) if f"{name.lower()}()" in values:
            result = values[f"{name.lower()}()"]([*map(value, args)], values)
        case ast.Call(ast.Name(id=name), args):
            result = FUNCTIONS[name.lower()][0](*map(value, args))
    # Floats throughout: 9**9**9 overflows at once, and conditions can be added and multiplied.
    return result.as_number() if isinstance(result, Symbol) else np.asanyarray(result, dtype=float)[()]
