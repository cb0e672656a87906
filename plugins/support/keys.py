"""The keys of a case that can be varied, and the values that they have."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from igfw import Case, InputError
from igfw.internals import CHOOSING, COORDINATES, FLAGS, brief, defaults, spelling, under, unknown
from igfw.provisional import Expression

from .weights import Weights


def as_setting(key: str) -> str:
    """A varied key may start at a part of the scheme, as `limiter.gate` does."""
    return f"scheme.{key}" if spelling(key).partition(".")[0] in FLAGS else key


def implied_settings(case: Case, keys: Iterable[str]) -> dict[str, str]:
    """Varying an option of a part names that part. So a case that names none gives up the default scheme first."""
    paths = [spelling(as_setting(key)).split(".") for key in keys]
    is_named = any(path[0] == "scheme" and path[1:2] and path[1] in CHOOSING for path in paths)
    has_default = not any(map(case.names, ("convection", *CHOOSING)))
    return {"scheme.convection": defaults.built_in(defaults.CONVECTION)} if is_named and has_default else {}


def value_of(case: Case, key: str) -> np.ndarray:
    """The number, or the array of them, that a key has in the case, by default or as written."""
    found: Any = case.tables()
    with under(key):
        for depth, name in enumerate(path := as_setting(key).split(".")):
            if depth == 1 and spelling(path[0]) == "boundary" and spelling(name) in COORDINATES:
                found = _on_both_sides(found, spelling(name))
            else:
                found = _item(found, name, case)
        return np.asarray(_numbers(found, case), dtype=float)


def _on_both_sides(sides: Mapping[str, Any], axis: str) -> Any:
    if sides.get(f"{axis}_low") != sides.get(f"{axis}_high"):
        raise InputError(f"the two sides differ. Name one of them, as in boundary.{axis}_low")
    return sides.get(f"{axis}_low")


def _item(table: Any, name: str, case: Case) -> Any:
    if isinstance(table, list) and all(isinstance(item, Mapping) for item in table):
        table = {str(item.get("name")): item for item in table} | dict(enumerate(table))
    if not isinstance(table, Mapping):
        raise InputError(f"{brief(table)} has no key {name!r}")
    for matches in (lambda key: key == name, lambda key: spelling(str(key)) == spelling(name)):
        for key in filter(matches, table):
            return table[key]
    hint = (
        f"Did you mean constants.{name}?" if name in case.constants else "One that has no value yet must first be set"
    )
    raise InputError(f"{unknown('key', name, (str(key) for key in table if key != 'name'))}. {hint}")


def _numbers(value: Any, case: Case) -> Any:
    if isinstance(value, Mapping) and value.keys() == {"file", "sha256"}:
        return Weights.read(value)
    if isinstance(value, list):
        return [_numbers(item, case) for item in value]
    try:
        return Expression(value, constants=case.constants)()
    except InputError:
        hint = ". Put a constant in it, and vary that" if isinstance(value, str) and not value.isidentifier() else ""
        raise InputError(f"is {brief(value)}, but only a number or an array of numbers can be varied{hint}") from None
