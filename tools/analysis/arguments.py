"""Arguments as Python callers give them or as flags spell them. Each is read, or refused under its flag's name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from igfw import InputError
from igfw.internals import brief, real, under


def number(value: Any, flag: str) -> float:
    """From a number, an array that holds one, or an expression in quotes."""
    with under(flag):
        return real(value.item() if hasattr(value, "item") and np.size(value) == 1 else value)


def numbers(values: Any, flag: str) -> list[float]:
    """From a sequence, from text such as `0.6,0.9`, or from one number."""
    items = values.split(",") if isinstance(values, str) else values if isinstance(values, Iterable) else [values]
    return [number(item, flag) for item in items]


def positions(at: Any) -> dict[str, float]:
    """From a mapping such as {"z": 1.5}, from text such as `y=0,z=1.5`, or from a list of such texts."""
    if isinstance(at, Mapping):
        return {str(axis).strip().lower(): number(value, "--at") for axis, value in at.items()}
    texts = [] if at is None else at if isinstance(at, list | tuple) else [at]
    pieces = [piece for text in texts for piece in re.split(r",(?=\s*\w\s*=)", str(text))]
    if unreadable := [piece for piece in pieces if "=" not in piece]:
        raise InputError(f"found {brief(unreadable[0])}; expected an axis and a position, as in z=1.5", "--at")
    return positions(dict(piece.split("=", 1) for piece in pieces))


def names(given: Any, flag: str) -> str:
    """One name or a list of them, as a flag would have them."""
    items = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"found {brief(given)}; expected a name, or a list of names", flag)
    return ",".join(items)
