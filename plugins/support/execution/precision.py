"""Whether the formulas that are being traced will run in float32."""

from __future__ import annotations

from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, TypeVar

from igfw.internals import holding

T = TypeVar("T")
SAVED_SCALE = "single-precision"
"""The key under which a checkpoint of a run in float32 keeps its powers of two."""
_is_single = ContextVar("is_single", default=False)


def by_precision(double: T, single: T) -> T:
    """Return `single` if the run is in float32, and otherwise `double`.

    Use it to choose a tolerance or a formula. Call it inside a plugin's method, where the precision is known.
    """
    return single if _is_single.get() else double


def in_precision(is_single: bool) -> AbstractContextManager[object]:
    return holding(_is_single, is_single)


def is_single(engine: Any) -> bool:
    """An engine that can work in float32 has the option `precision`."""
    return getattr(engine, "precision", None) == "single"
