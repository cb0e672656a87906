"""Limits on what a new case may hold. A stored run is exempt, as it must open in every later release."""

from __future__ import annotations

from collections.abc import Sized
from contextvars import ContextVar

from ..errors import InputError

reading_stored_case: ContextVar[bool] = ContextVar("reading_stored_case", default=False)


def is_stored_case() -> bool:
    """Whether the case that is being read is that of a stored run."""
    return reading_stored_case.get()


def limit_count(items: Sized, most: int, key: str = "") -> None:
    """Refuse more than `most` items under a key, unless the case is a stored run's."""
    if len(items) > most and not is_stored_case():
        raise InputError(f"has {len(items):,} entries; the limit is {most:,}", key)
