"""The short form of a plugin and its options: `name:option=value:other.nested=value`."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from enum import Enum
from typing import Any

from ..errors import InputError, brief


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        table = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text.strip()
    return table["value"] if len(table) == 1 else text.strip()


def parse_choice(text: str) -> dict[str, Any]:
    """The table that a short form stands for."""
    name, *settings = (piece.strip() for piece in re.split(r":|,(?=\s*[\w.-]+\s*=)", text))
    if not name or "=" in name:
        raise InputError(f"found {brief(text)}; expected a name first, as in name:option=value")
    table: dict[str, Any] = {"name": name}
    for setting in settings:
        key, equals, value = (piece.strip() for piece in setting.partition("="))
        if not (key and equals and value):
            raise InputError(f"found {brief(setting)} in {brief(text)}; expected option=value")
        *parents, last = key.split(".")
        inner = table
        for parent in parents:
            if not isinstance(inner.get(parent), dict):
                inner[parent] = {"name": inner[parent]} if parent in inner else {}
            inner = inner[parent]
        if isinstance(inner.get(last), dict):
            inner = inner[last]
            last = "name"
        if last in inner:
            raise InputError(f"{brief(key)} is given twice in {brief(text)}")
        inner[last] = parse_value(value)
    return table


def as_table(choice: Any) -> dict[str, Any]:
    """A new table for a choice in the short form or the long one. For anything else, such as a class, it is empty."""
    if isinstance(choice, str):
        return parse_choice(choice)
    return dict(choice) if isinstance(choice, Mapping) else {}


def split_choices(text: str) -> list[str]:
    """The items of a comma-separated list. An item that is only `option=value` belongs to the one before."""
    return [item.strip() for item in re.split(r",(?!\s*[\w.-]+\s*=|[^[]*])", text)]


def format_choice(name: str, options: Mapping[str, Any]) -> str:
    return ":".join([name, *(f"{key}={format_value(value)}" for key, value in options.items())])


def format_value(value: Any) -> str:
    if isinstance(value, Enum):
        return format_value(value.value)
    if isinstance(value, tuple):
        return f"[{','.join(map(format_value, value))}]"
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
