"""What each run costs, from short trials of its steps.

The time that a run itself took depends on what else the machine was doing. So the finished runs take turns at stepping
on from their last states, on one thread, and the processor's time is counted. Whatever slows one then slows all.
"""

from __future__ import annotations

import hashlib
import math
import platform
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from time import process_time

import numpy as np

from igfw import IgfwError
from igfw.provisional import Ranks, Stepper, choose_engine
from igfw_plugins.output.results.result import Result
from igfw_plugins.support.execution.machine import memory_available

from .execute import StudyWatcher
from .plan import CaseGroup, Cost, PlannedRun
from .run_folders import record_of, update_record

TRIAL_SECONDS = 0.002
FEWEST_ROUNDS = 5
MOST_ROUNDS = 21
SECONDS_FOR_EACH = 0.3  # after which a run with long steps gets no more than the fewest rounds
FARTHEST_SHARE = 0.2  # of a run's steps. After so many, its trials start from its last state again
MOST_AT_ONCE = 32


def measure_costs(groups: Sequence[CaseGroup], watcher: StudyWatcher) -> None:
    """Give each finished run its cost. Trials are reused only if the very same runs had them together."""
    by_case: dict[str, list[PlannedRun]] = {}
    for run in (run for group in groups for run in group.runs):
        by_case.setdefault(run.problem, []).append(run)
    batches = [batch for runs in by_case.values() for batch in _batches(runs)]
    for number, batch in enumerate(batches, 1):
        name = hashlib.sha256(repr((platform.node(), sorted(run.identity for run in batch))).encode()).hexdigest()[:12]
        if not all(_stored_cost(run, name) for run in batch):
            for run, cost in _timed(batch).items():
                with suppress(OSError):  # the report will say that there is no room
                    costs = record_of(run.folder).get("costs")
                    update_record(run.folder, {"costs": (costs if isinstance(costs, dict) else {}) | {name: cost}})
        for run in batch:
            run.cost = _stored_cost(run, name)
        watcher.timing(number / len(batches))
    for runs in by_case.values():
        costs = {run.identity: run.cost for run in runs if run.cost}
        for run in runs:
            run.cost = costs.get(run.identity)


def _stored_cost(run: PlannedRun, batch_name: str) -> Cost | None:
    with suppress(KeyError, TypeError, ValueError):
        return Cost(*map(float, record_of(run.folder)["costs"][batch_name]))
    return None


def _batches(runs: Sequence[PlannedRun]) -> Iterator[list[PlannedRun]]:
    """As many as memory holds at once, with those on one grid next to each other."""
    distinct = {run.identity: run for run in runs if run.is_done and run.summary["steps"]}
    batch: list[PlannedRun] = []
    for run in sorted(distinct.values(), key=lambda run: run.case.grid.size):
        # Each also holds its last state, to start from.
        is_full = len(batch) == MOST_AT_ONCE or 2 * sum(other.memory for other in [*batch, run]) > memory_available()
        if batch and is_full:
            yield batch
            batch = []
        batch.append(run)
    if batch:
        yield batch


def _timed(runs: Sequence[PlannedRun]) -> dict[PlannedRun, Cost]:
    """A run that cannot step on from its last state gets no cost."""
    trials: dict[PlannedRun, _Trials] = {}
    with warnings.catch_warnings(action="ignore"):  # the runs have given theirs
        for run in runs:
            with suppress(IgfwError):
                trials[run] = _Trials(run)
        start = process_time()
        for done in range(MOST_ROUNDS):
            if done >= FEWEST_ROUNDS and process_time() - start > SECONDS_FOR_EACH * len(runs):
                break
            for run in list(trials)[:: (-1) ** done]:
                try:
                    trials[run].take()
                except IgfwError:
                    del trials[run]
    if not trials:
        return {}
    seconds = np.array([each.seconds_per_step for each in trials.values()])
    # The machine's pace in each round is divided out, so that the ratios do not drift with it.
    pace = np.exp(np.log(seconds).mean(axis=0))
    costs = np.median(seconds / pace, axis=1) * np.median(pace)
    low, middle, high = np.percentile(seconds, [25, 50, 75], axis=1)
    spreads = (high - low) / (2 * middle)
    return {run: Cost(float(cost), float(spread)) for run, cost, spread in zip(trials, costs, spreads, strict=True)}


class _Trials:
    def __init__(self, run: PlannedRun) -> None:
        self.seconds_per_step: list[float] = []
        self._last_state = Result(run.summary, run.folder).final
        self._most_steps = math.ceil(FARTHEST_SHARE * run.summary["steps"])
        self._stepper = Stepper(run.case, Ranks(), 1, choose_engine(run.engine))
        self._stepper.prepare()
        self._go_back()
        self._step()  # which compiles what a step needs

    def take(self) -> None:
        if self._steps >= self._most_steps:
            self._go_back()
        # This fills the caches again. It also ends just after a tick, on a system whose clock is coarse.
        before = start = process_time()
        while start == before:
            self._step()
            start = process_time()
        first = self._steps
        seconds = 0.0
        while seconds == 0 or (seconds < TRIAL_SECONDS and self._steps - first < self._most_steps):
            self._step()
            seconds = process_time() - start
        self.seconds_per_step.append(seconds / (self._steps - first))

    def _go_back(self) -> None:
        self._stepper.progress.time = float(self._last_state.time)
        self._stepper.replace_state(self._last_state)
        self._steps = 0

    def _step(self) -> None:
        self._stepper.step(math.inf)
        self._steps += 1
