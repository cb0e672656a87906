"""Ctrl-C, SIGTERM, SIGUSR1 and the wall-clock limit, put off until the step in hand is whole."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import monotonic

from igfw.discretisation.ranks import Ranks
from igfw.errors import InputError, brief

OUT_OF_TIME = 1000  # in place of a signal's number
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]


@dataclass
class StopRequest:
    signal: int = 0
    deadline: float = math.inf

    def reason(self, next_step_seconds: float = 0.0) -> int:
        """The signal that has come, OUT_OF_TIME, or 0."""
        return self.signal or (OUT_OF_TIME if monotonic() + next_step_seconds > self.deadline else 0)


class Stopped(KeyboardInterrupt):
    """A signal stopped the run, after its checkpoint was written."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.signal = number
        self.status = 124 if number == OUT_OF_TIME else 128 + number


@contextmanager
def deferring_signals(ranks: Ranks, deadline: float = math.inf) -> Iterator[StopRequest]:
    """A signal that comes too late to stop the work inside is raised afterwards, so that it stops what follows."""
    request = StopRequest(deadline=deadline)
    try:
        with _noting_signals(request):
            yield request
    except Stopped as stop:
        if stop.signal != OUT_OF_TIME:
            raise
        request.signal = max(ranks.everyone(request.signal)) or OUT_OF_TIME
    else:
        request.signal = max(ranks.everyone(request.signal))
    if request.signal:
        raise Stopped(request.signal)


@contextmanager
def _noting_signals(request: StopRequest) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def note(number: int, _: object) -> None:
        request.signal = request.signal or number

    before = {number: signal.signal(number, note) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def deadline_after(wall_time: float | str | None) -> float:
    """From seconds, a number with s, m, h or d, or hours:minutes:seconds."""
    if wall_time is None:
        return math.inf
    text, seconds = str(wall_time).strip().lower(), math.nan
    with suppress(ValueError):
        if text.count(":") == 2:
            seconds = sum(float(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=True))
        else:
            unit = {"s": 1, "m": 60, "h": 3600, "d": 86400}.get(text[-1:])
            seconds = float(text[:-1]) * unit if unit else float(text)
    if not seconds > 0:
        raise InputError(f"found {brief(wall_time)}; expected a time such as 90m, 11.5h or 11:30:00", "--wall-time")
    return monotonic() + seconds
