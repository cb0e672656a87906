"""Takes a case's state forward a step at a time, and shortens a step that goes wrong."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

from ..case.grid import Block, Slabs
from ..case.model import Case
from ..discretisation.executor import Executor, Report, Totals, choose_engine
from ..discretisation.layout import Layout
from ..discretisation.operator import Operator
from ..discretisation.ranks import Ranks
from ..errors import InputError
from ..interfaces.engine import Engine
from ..interfaces.passes import Field
from . import failures
from .progress import Progress
from .stages import Stages, Unphysical
from .state import StoredState
from .time_step import KEPT_RATES, TimeStep

MAX_HALVINGS = 10
MAX_REDONE = 20


def reserved(case: Case, engine: Engine, ranks: Ranks, threads: int | None) -> tuple[Executor, Layout]:
    """Refuse a case whose fields would not fit, before anything is evaluated on its grid."""
    executor, layout = Executor(case.grid, engine, ranks, threads), Layout(case, engine)
    states = [len(case.physics.conserved_names)] * layout.state_count
    executor.reserve([*states, *layout.field_sizes], on_every_block=True)
    return executor, layout


class Stepper:
    """Making one validates the case on its grid, and compiles nothing.

    `start` gives the conserved variables of a block, a slab at a time, in place of the case's initial state.
    """

    def __init__(
        self,
        case: Case,
        ranks: Ranks,
        threads: int | None = None,
        engine: Engine | None = None,
        start: Callable[[Block], Slabs] | None = None,
    ) -> None:
        self.case, self.ranks, self.progress, engine = case, ranks, Progress(), engine or choose_engine()
        ranks.agree_on_case(case, engine)
        with ranks.together():
            self.executor, self.layout = reserved(case, engine, ranks, threads)
            self.block, self.operator = self.executor.block, Operator(case, self.layout, self.executor)
            self.time_step = TimeStep(self.operator)
            self._stages = self.executor.workspace.stages(Stages(self.operator, self.time_step, self.numbers_at))
            self.state = StoredState(case, self.executor, self.layout.state_count)
            self.state.load(start(self.block) if start else self.state.conserved_from(), self.state.present)
        self.integrals: Totals = {}
        """The mean of each of the terms' integrals over the last step."""
        self._speeds: Totals = {}
        self._numbering, self._beginning, self._judging = map(
            self.layout.having, ("stage_numbers", "begin_step", "shorter_step")
        )

    def prepare(self) -> None:
        """Compile, and find the speeds that set the next step."""
        if self._speeds:
            return
        operator, (now, scratch, *_), extras = self.operator, self.state.fields, self.progress.extras
        operator.prepare()
        self.set_time(self.progress.time)
        for term in self.layout.terms:
            term.start(self)
        speeds, lacks_rates = operator.speeds(now), self.time_step.needs_stage and extras.keys().isdisjoint(KEPT_RATES)
        if lacks_rates or operator.integrals:
            numbers = {"dt": 0.0, "step": self.time_step.allowed(speeds), "ends_step": True, "keep_nan": False}
            report = operator.stage(now, scratch, [], numbers | self.numbers_at(self.progress.time))
            self.integrals = report.integrals
            if lacks_rates:
                self._note(report.peaks)
        self._speeds = speeds | {name: extras[name] for name in KEPT_RATES if name in extras}

    def set_time(self, time: float) -> None:
        try:
            self.operator.set_time(time)
        except InputError as error:
            raise failures.failure(self.progress, str(error), "Correct the expression.") from None

    def replace_state(self, dataset: Any) -> None:
        """If any rank's part is refused, the state stays as it was."""
        with self.ranks.together():
            self.state.load(self.state.conserved_from({} if dataset is None else dataset), self.state.fields[1])
        self.state.accept(self.state.fields[1])
        self._speeds = {}
        for term in self.layout.terms:
            term.forget(self)
        for name in KEPT_RATES:
            self.progress.extras.pop(name, None)
        self.progress.tally("replaced_states", 1)

    def release(self) -> None:
        """Give the fields' memory back. Only `progress` can be used afterwards."""
        del self.operator, self.state, self._stages

    def first_step(self) -> tuple[float, float]:
        """The length of the next step, and the longest that is sure to be stable."""
        if self.time_step.needs_stage:
            self.prepare()
        speeds = self._speeds or self.operator.speeds(self.state.present)
        return self.time_step.allowed(speeds), self.time_step.safe(speeds)

    def step(self, until: float) -> None:
        """Take one step, which ends at `until` exactly if it would reach it."""
        self.prepare()
        progress, limits, started = self.progress, self.time_step, perf_counter() - self.operator.compile_seconds
        allowed, left = limits.allowed(self._speeds), until - progress.time
        self.allowed, self.until = allowed, until  # for the terms
        # The slack covers the round-off that the clock has gathered, so that no sliver of a step is left.
        slack = min(1e-3 * allowed, 1e-9 * allowed + progress.steps * math.ulp(progress.time))
        dt = left if left <= allowed + slack else allowed
        for term in self.layout.terms:
            dt = term.choose_step(self, dt)
        dt, target, (counts, speeds, self.integrals) = self._attempt(dt)
        counts["unstable_steps"] = dt > min(limits.safe(self._speeds), 2 * limits.safe(speeds))
        self.state.accept(target)
        self._speeds = speeds
        self._note(speeds)
        progress.time = until if dt == left else progress.time + dt
        progress.steps += 1
        progress.dt, progress.largest_dt = dt, max(progress.largest_dt, min(allowed, 2 * limits.allowed(speeds)))
        progress.right_hand_sides += len(self._stages.method)
        for name, count in counts.items():
            if count:
                progress.tally(name, count)
        if counts.get("face_fallbacks") or counts.get("cell_fallbacks"):
            progress.locate_repairs(speeds)
        progress.stepping_seconds += perf_counter() - self.operator.compile_seconds - started

    def _attempt(self, dt: float) -> tuple[float, Field, Report]:
        """Take a step of `dt` or less; return its length, the field that holds its result, and its report."""
        limits, halvings, redone = self.time_step, 0, 0
        while True:
            may_repair = self.case.scheme.positivity and dt <= limits.stable(self._speeds)
            start, *spare = self.state.fields
            for term in self._beginning:
                start = term.begin_step(self, start, dt)
            try:
                states, report = self._stages.take([start, *spare], self.progress.time, dt, may_repair)
                # Heating, a force or an inflow may have made the flow far faster than it was at the start.
                if limits.fixed_dt is None and dt > 2 * limits.allowed(report.peaks) and redone < MAX_REDONE:
                    dt, redone = max(limits.allowed(report.peaks), dt / 4), redone + 1
                    continue
                if (shorter := min([dt, *(term.shorter_step(self, states, dt) for term in self._judging)])) < dt:
                    dt = shorter
                    continue
                for term in self.layout.terms:
                    if more := term.finish_step(self, states[-1], dt):
                        if more.counts.pop("bad_cells", 0):
                            raise Unphysical(states[-1])
                        report = Report(report.counts | more.counts, report.peaks | more.peaks, report.integrals)
                report.counts["halved_steps"] = halvings > 0
                return dt, states[-1], report
            except Unphysical as fault:
                is_finite = self.state.is_finite(fault.state, self.ranks)
                if not (is_finite and may_repair) or limits.fixed_dt is not None or halvings == MAX_HALVINGS:
                    raise failures.explain_unphysical(self, fault, is_finite, dt, limits.safe(self._speeds)) from None
                dt, halvings = dt / 2, halvings + 1

    def numbers_at(self, time: float) -> Totals:
        if not self.operator.is_steady:
            self.set_time(time)
        numbers: Totals = {}
        for term in self._numbering:
            numbers.update(term.stage_numbers(self))
        return numbers

    def _note(self, peaks: Totals) -> None:
        for term in self.layout.terms:
            term.after_step(self, peaks)
        if self.time_step.needs_stage:
            self.progress.extras |= {name: peaks[name] for name in KEPT_RATES if name in peaks}
