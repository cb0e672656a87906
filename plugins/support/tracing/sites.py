"""Where in the Python code each lane was made. Lanes from one place are one formula, on another variable or side."""

from __future__ import annotations

import sys
from contextlib import AbstractContextManager
from contextvars import ContextVar
from types import FrameType

from igfw.internals import holding

outermost_frame: ContextVar[FrameType | None] = ContextVar("outermost_frame", default=None)
"""While it is set, lanes note their sites."""


def noting_sites() -> AbstractContextManager[object]:
    """It slows tracing, so only an engine that has a use for them asks."""
    return holding(outermost_frame, sys._getframe(1))


def call_site(outermost: FrameType) -> int:
    """A hash of the calls that are under way."""
    calls = []
    frame = sys._getframe(2)
    while frame is not outermost and frame.f_back:
        calls.append((id(frame.f_code), frame.f_lasti))
        frame = frame.f_back
    return hash(tuple(calls))
