"""A study's worker processes on this machine. One that dies takes no other with it."""

from __future__ import annotations

import atexit
import gc
import itertools
import os
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from igfw import Simulation, internals
from igfw.internals import defaults, registry
from igfw.plugin import Engine, Observer
from igfw_plugins.output.results.signals import StopRequest
from igfw_plugins.support.execution.machine import WORKER_VARIABLE, cores

POLL_SECONDS = 0.2
STOP = "stop"
LOST = "its worker process was lost: it crashed, or was killed"
MOST_SPARE = 8
SAFE_PATH = "PYTHONSAFEPATH"
_spare_pools: list[Any] = []
_worker_numbers = itertools.count()


class Reporter(Observer):
    """Tells the study how far the run is, through a file, and stops the run if the study asks or has died."""

    name = "study"
    knows_ranks = True

    file: Path
    parent: int

    def start(self, simulation: Simulation) -> None:
        self._last = simulation.clock

    def step(self, simulation: Simulation) -> None:
        if simulation.clock - self._last > 0.3:
            self._last = simulation.clock
            with suppress(OSError):
                self.file.write_text(f"{simulation.time / (simulation.case.time.end or 1):.4f}")
            if os.getppid() != self.parent or (self.file.parent / STOP).exists():
                signal.raise_signal(signal.SIGTERM)


class Processes(ExitStack):
    """Each works on one task at a time. Once a signal has come, no more are started or reported."""

    def __init__(self, count: int, stop: StopRequest) -> None:
        super().__init__()
        self.count = count
        self._stop = stop
        self._tasks = dict[Future[Any], tuple[Any, Any]]()

    def __enter__(self) -> Self:
        self.enter_context(_with_safe_path())
        self._board = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="igfw-")))
        self._idle = [self._new_pool() for _ in range(self.count)]
        self.callback((self._board / STOP).touch)
        return self

    @property
    def active(self) -> list[Any]:
        """The tasks in hand."""
        return [task for task, _ in self._tasks.values()]

    @property
    def has_room(self) -> bool:
        return bool(self._idle) and not self._stop.signal

    def start(self, task: Any, function: Callable[..., Any], *args: Any) -> None:
        pool = self._idle.pop()
        self._tasks[pool.submit(function, *args)] = task, pool

    def ended(self) -> Iterator[tuple[Any, Future[Any]]]:
        """Wait a moment for tasks to end."""
        if self._stop.signal:
            (self._board / STOP).touch()
        for future in wait(self._tasks, POLL_SECONDS, FIRST_COMPLETED).done:
            task, pool = self._tasks.pop(future)
            self._idle.append(self._new_pool() if is_lost(future) else pool)
            if not self._stop.signal:
                yield task, future

    def reporter(self, name: str) -> Reporter:
        return Reporter(file=self._board / name, parent=os.getpid())

    def share(self, name: str) -> float:
        """How far the run with this reporter has come."""
        with suppress(OSError, ValueError):
            return float((self._board / name).read_text())
        return 0.0

    def _new_pool(self) -> Any:
        """A pool to each process, since one that loses a process fails all of its tasks."""
        return self.enter_context(_spare_pools.pop() if _spare_pools else _pool())


@contextmanager
def workers_starting(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    """Let some workers load igfw while this process loads it and plans. With pandas loaded, it has likely done that."""
    with _with_safe_path():
        if not scheduler and "pandas" not in sys.modules:
            _spare_pools.extend(_pool() for _ in range(min(jobs or cores(), MOST_SPARE)))
        try:
            for pool in _spare_pools:
                pool.submit(_load)
            yield
        finally:
            while _spare_pools:
                _spare_pools.pop().shutdown(kill_workers=True)


def _pool() -> Any:
    import loky

    return loky.ProcessPoolExecutor(1, timeout=30, initializer=_begin, initargs=(next(_worker_numbers),))


@contextmanager
def _with_safe_path() -> Iterator[None]:
    """Python would start the workers and loky's helpers with the working folder on their path.

    Any file there could then pass for a library, and be run.
    """
    before = os.environ.get(SAFE_PATH)
    os.environ[SAFE_PATH] = before or "1"
    try:
        yield
    finally:
        if not before:
            os.environ.pop(SAFE_PATH, None)


def _begin(number: int) -> None:
    os.environ[WORKER_VARIABLE] = str(number)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Tracing makes many objects, and looking among them for garbage would take a fifth of a small run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _load() -> None:
    from . import worker  # noqa: F401

    with warnings.catch_warnings(action="ignore"):  # the study shows those of packages that fail to load
        if registry().matches(Engine.kind, defaults.ENGINE):
            internals.compiler_target()


def is_lost(future: Future[Any]) -> bool:
    import loky

    return isinstance(future.exception(), loky.BrokenProcessPool)
