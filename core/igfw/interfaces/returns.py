"""Checks what a plugin's method returned, while the mistake can still be laid at its door."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from ..errors import PluginError
from ..tracebacks import location
from ..values.functions import at_one_cell
from ..values.value import Value
from ..values.vector import Vector, flatten
from .base import Gas
from .boundary import Boundary
from .limiter import Limited
from .reconstruction import Faces
from .state import Conserved, Flux, State
from .variable_layout import calling_with

T = TypeVar("T")
V = TypeVar("V", bound=Vector)


def checked(method: Callable[..., T], *args: Any) -> T:
    """Call another plugin's method with `args`, check the shape of its result, and return that result.

    Write `checked(scheme.flux.flux, left, right, gas)` in place of `scheme.flux.flux(left, right, gas)`. A wrong result
    then raises a `PluginError` that names the other plugin's file and line. Use it for methods that take a `State` and
    return a flux, face states, or the value of a sensor or a detector.
    """
    cells = next(arg for arg in args if isinstance(arg, State))
    with calling_with(cells, args[-1]):
        result: Any = method(*args)
    match method.__self__.kind:  # type: ignore[attr-defined]
        case "recon":
            result = _expect_faces(result, cells, method)
        case "sensor" | "detector":
            result = expect_value(result, method)
        case "limiter" if isinstance(result, Limited):
            result = result._replace(faces=_expect_faces(result.faces, cells, method))
        case "limiter":
            raise refusal(method, "Limited(faces)", result)
        case _:
            result = expect(result, Flux([0] * cells.variable_layout.length(True), cells.variable_layout), method)
    return cast(T, result)


def at_cell(method: Callable[..., T], state: State | Conserved, *args: Any) -> T:
    """Call the method of a boundary, a source or a quantity, which sees one cell and no line."""
    with calling_with(state, args[-1] if args else None), at_one_cell(getattr(method, "__name__", "this method")):
        return method(state, *args)


def ghost_state(boundary: Boundary, mirror: State, edge: State, gas: Gas) -> State:
    return expect(at_cell(boundary.ghost, mirror, edge, gas), mirror, boundary.ghost)


def expect_value(result: Any, method: Callable[..., Any]) -> Value:
    if result is None or isinstance(result, Vector | tuple | list):
        raise refusal(method, "one value", result)
    return result


def expect(result: Any, like: V, method: Callable[..., Any]) -> V:
    """`result` as a vector of the same type and length as `like`."""
    if not isinstance(result, Vector | tuple | list) or len(result) != len(like):
        has_more = isinstance(like, State | Flux) and like.variable_layout.shares
        reason = " (it has further variables, which a list of parts leaves out)" if has_more else ""
        raise refusal(method, f"a {type(like).__name__} with {len(like)} parts in this case{reason}", result)
    if len(flatten(tuple(result))) != len(like) or any(part is None for part in result):
        raise refusal(method, "one value for each variable", None if any(p is None for p in result) else result)
    return like.like(result)


def _expect_faces(result: Any, like: Vector, method: Callable[..., Any]) -> Faces:
    if not isinstance(result, tuple) or len(result) != 2:
        raise refusal(method, "Faces(left, right)", result)
    return Faces(*(expect(side, like, method) for side in result))


def refusal(method: Callable[..., Any], wanted: str, result: Any) -> PluginError:
    found = "None. Is `return` missing?" if result is None else f"a {type(result).__name__}"
    found += f" of {len(result)}" if isinstance(result, Vector | tuple | list) else ""
    owner = f" of {method.__self__.name!r}" if hasattr(getattr(method, "__self__", None), "name") else ""  # type: ignore[attr-defined]
    return PluginError(f"{location(method)}: `{method.__name__}`{owner} must return {wanted}, but returned {found}")
