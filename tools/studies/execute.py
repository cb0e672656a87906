"""Carries out a study's runs, on this machine's cores or on a Dask cluster. A run that dies takes no other with it."""

from __future__ import annotations

import json
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from igfw import InputError
from igfw.internals import explain
from igfw.provisional import Ranks
from igfw_plugins.output.results.signals import StopRequest, deferring_signals
from igfw_plugins.support.execution.machine import cores, memory_available
from igfw_plugins.support.files import run_files

from .cluster import Courier, WorkerLeft
from .plan import PlannedRun
from .processes import LOST, POLL_SECONDS, Processes, is_lost
from .worker import Order, run_here

MOST_SENDINGS = 3  # of one run to a cluster, if its workers leave before its files have been fetched


class StudyWatcher:
    """Told how a study is going. This one ignores it."""

    def planned(self, missing: Sequence[PlannedRun], reused: int) -> None:
        """The campaign is valid, and the missing runs are about to start."""

    def refining(self, missing: Sequence[PlannedRun]) -> None:
        """Further runs are about to start, as some references were not known to be good enough."""

    def running(self, shares: dict[PlannedRun, float]) -> None:
        """How far each run in hand has come."""

    def finished(self, run: PlannedRun) -> None:
        """A run has ended, well or not."""

    def timing(self, share: float) -> None:
        """How far the trials of the runs' costs have come."""

    def searching(self, ended: float, trials: int, best: float) -> None:
        """How many of a search's trials have ended, and the least objective so far."""


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    threads: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        for name in ("jobs", "threads"):
            if (count := getattr(self, name)) is not None and not 1 <= count <= 1024:
                raise InputError(f"found {count}; expected a whole number from 1 to 1024", name)

    def count(self, runs: Sequence[PlannedRun]) -> int:
        """How many of these runs this machine is to have in hand at once."""
        fit = memory_available() // max(run.memory for run in runs)
        return min(len(runs), self.jobs or max(1, min(cores() // (self.threads or 1), fit)))


def stored_summary(folder: Path | None) -> dict[str, Any]:
    """The summary of a run that need not be repeated: one that finished, or that failed for reasons of its own."""
    if folder is None:
        return {}
    with suppress(OSError, ValueError, KeyError):
        summary: dict[str, Any] = json.loads((folder / run_files.SUMMARY).read_bytes())
        state = {"done": run_files.FINAL, "failed": run_files.LAST_GOOD}[summary["status"]]
        if "scheme" in summary and (folder / state).exists() and (folder / run_files.HISTORY).exists():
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
    threads = workers.threads or 1
    waiting = deque(runs)
    with Processes(workers.count(runs), stop) as processes:
        while processes.active or (waiting and not stop.signal):
            while processes.has_room and waiting:
                run = waiting.popleft()
                order = Order.of(run.case, threads, processes.count > 1, run.engine, run.fingerprint)
                processes.start(run, run_here, order, run.folder, processes.reporter(run.identity))
            for run, future in processes.ended():
                _conclude(run, future.exception(), is_lost(future), watcher)
            watcher.running({run: processes.share(run.identity) for run in processes.active})


def _on_cluster(
    runs: list[PlannedRun], workers: Workers, client: Any, watcher: StudyWatcher, stop: StopRequest
) -> None:
    from distributed import KilledWorker

    with closing(Courier(client)) as courier:
        sent = Counter[PlannedRun]()

        def send(run: PlannedRun) -> Any:
            sent[run] += 1
            order = Order.of(run.case, workers.threads or 1, True, run.engine, run.fingerprint)
            return courier.submit(order, priority=-len(sent))  # in the order of sending

        active = {send(run): run for run in runs}
        while active and not stop.signal:
            time.sleep(POLL_SECONDS)
            for future in [future for future in active if future.done()]:
                run = active.pop(future)
                error = None
                try:
                    courier.fetch(future.result(), run.folder)
                except Exception as failure:
                    error = failure
                if isinstance(error, WorkerLeft) and sent[run] < MOST_SENDINGS:
                    active[send(run)] = run
                else:
                    _conclude(run, error, isinstance(error, KilledWorker | WorkerLeft), watcher)


def _conclude(run: PlannedRun, error: BaseException | None, was_lost: bool, watcher: StudyWatcher) -> None:
    reason = LOST if was_lost else explain(error) if error else ""
    with suppress(OSError, ValueError):
        reason = reason or json.loads((run.folder / run_files.SUMMARY).read_bytes()).get("message", "")
    run.summary = stored_summary(run.folder) or {"status": "failed", "message": reason or "it was stopped from outside"}
    watcher.finished(run)
