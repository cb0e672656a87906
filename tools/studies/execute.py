"""Carries out a study's runs, on this machine's cores or on a Dask cluster. A run that dies takes no other with it."""

from __future__ import annotations

import json
import os
import signal
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from igfw import InputError
from igfw.provisional import Ranks, explain
from igfw_plugins.engines.machine import cores, memory_available
from igfw_plugins.files import write_whole
from igfw_plugins.results import folder as names
from igfw_plugins.results.signals import StopRequest, deferring_signals

from .plan import PlannedRun
from .worker import STOP, Order, run_here, run_remotely

POLL_SECONDS = 0.2


class StudyWatcher:
    """Told how a study is going. This one ignores it."""

    def planned(self, missing: Sequence[PlannedRun], reused: int) -> None:
        """The campaign is valid, and the missing runs are about to start."""

    def running(self, shares: dict[PlannedRun, float]) -> None:
        """How far each run in hand has come."""

    def finished(self, run: PlannedRun) -> None:
        """A run has ended, well or not."""


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    threads: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        for name in ("jobs", "threads"):
            if (count := getattr(self, name)) is not None and not 1 <= count <= 1024:
                raise InputError(f"found {count}; expected a whole number from 1 to 1024", name)


def stored_summary(run: PlannedRun) -> dict[str, Any]:
    """The summary of a run that need not be repeated: one that finished, or that failed for reasons of its own."""
    with suppress(OSError, ValueError, KeyError):
        summary: dict[str, Any] = json.loads((run.folder / names.SUMMARY).read_bytes())
        state = {"done": names.FINAL, "failed": names.LAST_GOOD}[summary["status"]]
        if "scheme" in summary and (run.folder / state).exists() and (run.folder / names.HISTORY).exists():
            return summary
    return {}


@contextmanager
def connected(workers: Workers) -> Iterator[Any]:
    """A client of the cluster, or None for this machine."""
    if not workers.scheduler:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("needs igfw's `dask` extra, which is not installed", "--scheduler") from None
    try:
        client = Client(workers.scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach {workers.scheduler}: {error}", "--scheduler") from None
    with client:
        yield client


def execute(runs: Sequence[PlannedRun], workers: Workers, client: Any, watcher: StudyWatcher) -> None:
    """Give every run its summary."""
    by_size = sorted(runs, key=lambda run: -run.weight)
    with deferring_signals(Ranks()) as stop:
        if runs:
            (_on_cluster if client else _on_this_machine)(by_size, workers, client, watcher, stop)


def _on_this_machine(
    runs: list[PlannedRun], workers: Workers, _: None, watcher: StudyWatcher, stop: StopRequest
) -> None:
    import loky

    threads = workers.threads or 1
    fit = memory_available() // max(run.memory for run in runs)
    jobs = min(len(runs), workers.jobs or max(1, min(cores() // threads, fit)))
    waiting, active = deque(runs), dict[Future[None], tuple[PlannedRun, Any]]()
    with ExitStack() as stack:
        board = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="igfw-")))

        def new_pool() -> Any:
            # A pool to each process, since one that loses a process fails all of its tasks.
            pool = loky.ProcessPoolExecutor(
                1, timeout=30, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
            )
            return stack.enter_context(pool)

        idle = [new_pool() for _ in range(jobs)]
        stack.callback((board / STOP).touch)
        while active or (waiting and not stop.signal):
            while idle and waiting and not stop.signal:
                run, pool = waiting.popleft(), idle.pop()
                order = Order.of(run.case, threads, shared_load=jobs > 1)
                active[pool.submit(run_here, order, run.folder, board / run.key, os.getpid())] = run, pool
            if stop.signal:
                (board / STOP).touch()
            for future in wait(active, POLL_SECONDS, FIRST_COMPLETED).done:
                run, pool = active.pop(future)
                is_lost = isinstance(future.exception(), loky.BrokenProcessPool)
                idle.append(new_pool() if is_lost else pool)
                if not stop.signal:
                    _conclude(run, future.exception(), is_lost, watcher)
            watcher.running({run: _share(board / run.key) for run, _ in active.values()})


def _on_cluster(
    runs: list[PlannedRun], workers: Workers, client: Any, watcher: StudyWatcher, stop: StopRequest
) -> None:
    from distributed import KilledWorker

    orders = ((run, Order.of(run.case, workers.threads or 1, shared_load=True)) for run in runs)
    active = {client.submit(run_remotely, order, pure=False, priority=-i): run for i, (run, order) in enumerate(orders)}
    while active and not stop.signal:
        time.sleep(POLL_SECONDS)
        for future in [future for future in active if future.done()]:
            run, error = active.pop(future), None
            try:
                # The summary marks a run as whole, so it is written last.
                for name, content in sorted(future.result().items(), key=lambda item: item[0] == names.SUMMARY):
                    (run.folder / name).parent.mkdir(parents=True, exist_ok=True)
                    write_whole(run.folder / name, content)
            except Exception as failure:
                error = failure
            _conclude(run, error, isinstance(error, KilledWorker), watcher)


def _conclude(run: PlannedRun, error: BaseException | None, is_lost: bool, watcher: StudyWatcher) -> None:
    reason = "its worker process was lost: it crashed, or was killed" if is_lost else explain(error) if error else ""
    with suppress(OSError, ValueError):
        reason = reason or json.loads((run.folder / names.SUMMARY).read_bytes()).get("message", "")
    run.summary = stored_summary(run) or {"status": "failed", "message": reason or "it was stopped from outside"}
    watcher.finished(run)


def _share(report: Path) -> float:
    with suppress(OSError, ValueError):
        return float(report.read_text())
    return 0.0
