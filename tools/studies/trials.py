"""Runs the trials of `igfw tune` in memory, and keeps their errors so that none is run twice."""

from __future__ import annotations

import hashlib
import json
import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from igfw import Case, InputError, RunFailed
from igfw.internals import explain, snapshot
from igfw.plugin import Observer, Plugin
from igfw.provisional import Run, RunOptions
from igfw_plugins.support.files.writing import slug
from igfw_plugins.support.keys import as_setting
from igfw_plugins.support.tracing.inputs import Given

from .norms import errors
from .plan import PlannedRun
from .processes import LOST, Processes, is_lost
from .search import Values
from .worker import Order

LOG = "trials.jsonl"
_unpacked: dict[bytes, Case] = {}


@dataclass(frozen=True, eq=False)
class TrialTarget:
    """A case as it starts out, and the variable by which its trials are scored."""

    run: PlannedRun
    variable: str
    truth: np.ndarray

    def name_of(self, values: Values) -> str:
        """It changes whenever the error could."""
        # The text is that of format 1, whose logs of trials must stay valid.
        case = self.run.case
        run = f"{slug(case.name)[:30]}-{slug(case.scheme.short_name)}-{case.grid.label}-{self.run.identity}"
        text = f"{run} {self.variable} {sorted(values.items())}"
        return hashlib.sha256(text.encode() + self.truth.tobytes()).hexdigest()[:24]


class TrialOutcome(NamedTuple):
    """The L1 error of one run; or infinity, and the reason."""

    error: float
    message: str = ""


class Trials:
    """`watch` is told of the number of trials that have ended, with a fraction for those in hand."""

    def __init__(
        self,
        targets: Sequence[TrialTarget],
        folder: Path,
        processes: Processes,
        threads: int,
        watch: Callable[[float], None],
    ) -> None:
        self.tried: list[tuple[Values, list[TrialOutcome]]] = []
        self.targets = targets
        self._log = folder / LOG
        self._processes = processes
        self._watch = watch
        self._orders = {target: Order.of(target.run.case, threads, shared_load=True) for target in targets}
        self._known = _logged(self._log)

    def score(self, generation: list[Values]) -> list[float]:
        processes = self._processes
        tasks = {target.name_of(values): (target, values) for values in generation for target in self.targets}
        waiting = deque(name for name in tasks if name not in self._known)
        while processes.active or (waiting and processes.has_room):
            while waiting and processes.has_room:
                target, values = tasks[name := waiting.popleft()]
                given = self._orders[target], values, target.variable, target.truth, processes.reporter(name)
                processes.start(name, _run_trial, *given)
            for name, future in processes.ended():
                failure = future.exception()
                outcome = (
                    TrialOutcome(math.inf, LOST if is_lost(future) else explain(failure))
                    if failure
                    else future.result()
                )
                self._note(name, outcome, is_lasting=not failure)
            ended = sum(1.0 if name in self._known else processes.share(name) for name in tasks) / len(tasks)
            self._watch(len(self.tried) + ended * len(generation))
        if not tasks.keys() <= self._known.keys():
            raise Interrupted
        outcomes = [[self._known[target.name_of(values)] for target in self.targets] for values in generation]
        self.tried += zip(generation, outcomes, strict=True)
        return [*map(objective, outcomes)]

    def _note(self, name: str, outcome: TrialOutcome, is_lasting: bool) -> None:
        """A failure that was not the run's own, such as a lost process, is tried again on resuming."""
        self._known[name] = outcome
        if is_lasting:
            line = json.dumps([name, outcome.error if outcome.error < math.inf else None, outcome.message])
            try:
                with self._log.open("a", encoding="utf-8") as file:
                    file.write(f"\n{line}")  # which leaves a line that was cut short apart from the next
            except OSError as error:
                raise RunFailed(f"cannot write to {self._log}: {error.strerror}. Repeat once there is room") from None


class Interrupted(Exception):
    """A signal has come before a generation was whole."""


def objective(outcomes: Sequence[TrialOutcome]) -> float:
    """The geometric mean of the errors."""
    return math.exp(sum(math.log(max(outcome.error, 1e-300)) for outcome in outcomes) / len(outcomes))


def _logged(path: Path) -> dict[str, TrialOutcome]:
    known = {}
    if path.is_file():
        for line in path.read_bytes().splitlines():
            with suppress(ValueError, TypeError, RecursionError, OverflowError):
                name, error, message = json.loads(line)
                if error is None or 0 <= float(error) < math.inf:
                    known[name] = TrialOutcome(math.inf if error is None else float(error), str(message))
    return known


def _run_trial(order: Order, values: Values, variable: str, truth: np.ndarray, reporter: Observer) -> TrialOutcome:
    if order.case not in _unpacked:
        _unpacked[order.case] = order.unpack()
    try:
        case = _unpacked[order.case].replace(set={as_setting(key): value for key, value in values.items()})
        case.scheme = _with_inputs(case.scheme, values)
        options = RunOptions(threads=order.threads, observers=[reporter], unwanted=["picture"], warn=lambda _: None)
        run = Run(case, options)
        run.carry_out()
    except (InputError, RunFailed) as error:
        return TrialOutcome(math.inf, " ".join(str(error).split()))
    if run.time < case.time.end and not run.summary.get("steady"):
        return TrialOutcome(math.inf, f"it ended at t = {run.time:g}, before its reference: {run.stop_reason}")
    return TrialOutcome(float(errors(case, snapshot(run.stepper)[variable].values, truth)["l1"]))


def _with_inputs(table: Any, values: Values) -> Any:
    """A scheme or a plugin in which the options that have the trial's values are not compiled in."""
    changes: dict[str, Any] = {}
    for name, option in table:
        if isinstance(option, Plugin):
            changes[name] = _with_inputs(option, values)
        elif type(option) is float and option in values.values():
            changes[name] = Given(option, object())
    return table.model_copy(update=changes)
