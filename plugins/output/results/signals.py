"""Ctrl-C, SIGTERM, SIGUSR1 and the wall-clock limit, put off until the step in hand is whole."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import monotonic

from igfw import InputError
from igfw.internals import Stopped, brief
from igfw.provisional import Ranks, Run

OUT_OF_TIME = 1000  # in place of a signal's number
WALL_TIME_STATUS = 124  # the exit status that `timeout` gives
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]


@dataclass
class StopRequest:
    signal: int = 0
    deadline: float = math.inf

    def reason(self, next_step_seconds: float = 0.0) -> int:
        """The signal that has come, OUT_OF_TIME, or 0."""
        return self.signal or (OUT_OF_TIME if monotonic() + next_step_seconds > self.deadline else 0)


@contextmanager
def deferring_signals(ranks: Ranks, deadline: float = math.inf) -> Iterator[StopRequest]:
    """A signal that comes too late to stop the work inside is raised afterwards, so that it stops what follows."""
    request = StopRequest(deadline=deadline)
    try:
        with _noting_signals(request):
            yield request
    except Stopped as stop:
        if stop.status != WALL_TIME_STATUS:
            raise
        request.signal = max(ranks.everyone(request.signal)) or OUT_OF_TIME
    else:
        request.signal = max(ranks.everyone(request.signal))
    if request.signal:
        raise _stopped(request.signal)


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


def _stopped(reason: int) -> Stopped:
    return Stopped(WALL_TIME_STATUS if reason == OUT_OF_TIME else 128 + reason)


def seconds_in(wall_time: float | str | None) -> float:
    """From seconds, a number with s, m, h or d, or hours:minutes:seconds."""
    if wall_time is None:
        return math.inf
    text = str(wall_time).strip().lower()
    seconds = math.nan
    with suppress(ValueError):
        if text.count(":") == 2:
            seconds = sum(float(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=True))
        else:
            unit = {"s": 1, "m": 60, "h": 3600, "d": 86400}.get(text[-1:])
            seconds = float(text[:-1]) * unit if unit else float(text)
    if not seconds > 0:
        raise InputError(f"found {brief(wall_time)}; expected a time such as 90m, 11.5h or 11:30:00", "--wall-time")
    return seconds


def stop_on_signals(run: Run) -> None:
    """Have a signal, or the end of its wall time, stop a run between two steps that have been recorded."""
    deadline = run.options.started + seconds_in(run.options.wall_time)
    request = run.cleanup.enter_context(deferring_signals(run.ranks, deadline))
    last_step_ended: float | None = None

    def stop_if_asked() -> None:
        nonlocal last_step_ended
        now = monotonic()
        reason = request.reason(next_step_seconds=now - (last_step_ended or now))
        last_step_ended = now
        reason = max(run.ranks.everyone(reason))  # a signal may reach only one of the ranks
        if reason and not (run.has_reached_end or run.events.failure):
            raise _stopped(reason)

    run.interruptions.append(stop_if_asked)
