"""Takes a case's state forward a step at a time, and shortens a step that goes wrong."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

from ..case.grid import Block, Slabs
from ..case.model import Case
from ..discretisation.executor import Executor, Report, Totals, choose_engine
from ..discretisation.layout import Layout
from ..discretisation.operator import Operator, stage_numbers
from ..discretisation.ranks import Ranks
from ..discretisation.terms import Monitor
from ..discretisation.work import Memory, SplitStep, StepMeasure
from ..errors import InputError
from ..interfaces.engine import Engine
from ..interfaces.passes import Field
from ..registry.groups import groups
from . import failures
from .collapse import fastest_cell, has_collapsed
from .control import Attempt, Controllers, StepController, StepRefused
from .progress import Progress
from .stages import Stages, Unphysical
from .state import StoredState
from .time_step import KEPT_RATES, TimeStep

MAX_HALVINGS = 10
MAX_REDONE = 20


def reserved(case: Case, engine: Engine, ranks: Ranks, threads: int | None) -> tuple[Executor, Layout]:
    """Refuse a case whose fields would not fit, before anything is evaluated on its grid."""
    executor = Executor(case.grid, engine, ranks, threads)
    layout = Layout(case, engine)
    states = [len(case.physics.conserved_names)] * layout.state_count
    executor.reserve([*states, *layout.field_sizes], on_every_block=True)
    return executor, layout


def step_controllers(operator: Operator) -> list[StepController]:
    return groups().gathered("igfw_step_controllers", case=operator.case, operator=operator)


class Stepper:
    """Holds a simulation's state and takes it forward one step at a time. It is `simulation.stepper`.

    Its attributes include the `operator`, the `layout` and the `progress`. Making one validates the case on its grid,
    and compiles nothing. `start`, if given, replaces the case's initial state: it takes a `Block`, and yields pairs of
    a slab of that block and its conserved variables.
    """

    def __init__(
        self,
        case: Case,
        ranks: Ranks,
        threads: int | None = None,
        engine: Engine | None = None,
        start: Callable[[Block], Slabs] | None = None,
    ) -> None:
        engine = engine or choose_engine()
        self.case = case
        self.ranks = ranks
        self.progress = Progress()
        ranks.agree_on_case(case, engine)
        with ranks.together():
            self.executor, self.layout = reserved(case, engine, ranks, threads)
            self.block = self.executor.block
            self.operator = Operator(case, self.layout, self.executor)
            self.time_step = TimeStep(self.operator)
            self.controllers = Controllers(step_controllers(self.operator))
            self._stages = self.executor.workspace.stages(Stages(self.operator, self.time_step, self.numbers_at))
            self.state = StoredState(case, self.executor, self.layout.state_count)
            self.state.load(start(self.block) if start else self.state.conserved_from(), self.state.present)
        self.integrals: Totals = {}
        """The mean of each of the terms' integrals over the last step."""
        self._speeds: Totals = {}
        # On a small grid, looking these up in each step would be felt.
        self._memories = self.layout.playing(Memory)
        self._monitors = self.layout.playing(Monitor)
        self._split_steps = self.layout.playing(SplitStep)

    def prepare(self) -> None:
        """Compile, and find the speeds that set the next step."""
        if self._speeds:
            return
        operator = self.operator
        extras = self.progress.extras
        operator.prepare()
        self.set_time(self.progress.time)
        for memory in self._memories:
            memory.start(self)

        now, scratch, *_ = self.state.fields
        speeds = operator.speeds(now)
        lacks_rates = self.time_step.needs_stage and extras.keys().isdisjoint(KEPT_RATES)
        if lacks_rates or operator.integrals:  # a stage of no length finds them
            report = self.forward_stage(now, scratch, self.progress.time, 0.0, self.time_step.allowed(speeds))
            self.integrals = report.integrals
            if lacks_rates:
                self._note(report.peaks)
        self._speeds = speeds | {name: extras[name] for name in KEPT_RATES if name in extras}

    def set_time(self, time: float) -> None:
        """Evaluate the boundaries and other inputs at this time. A value that is not allowed raises `RunFailed`."""
        try:
            self.operator.set_time(time)
        except InputError as error:
            raise failures.failure(self.progress, str(error), "Correct the expression.") from None

    def replace_state(self, dataset: Any) -> None:
        """Replace the state by the primitive variables in a dataset. If any rank's part is refused, nothing changes."""
        with self.ranks.together():
            self.state.load(self.state.conserved_from({} if dataset is None else dataset), self.state.fields[1])
        self.state.accept(self.state.fields[1])
        self._speeds = {}
        for memory in self._memories:
            memory.forget(self)
        for name in KEPT_RATES:
            self.progress.extras.pop(name, None)
        self.progress.tally("replaced_states", 1)

    def release(self) -> None:
        """Give the fields' memory back. Only `progress` can be used afterwards."""
        del self.operator, self.state, self._stages

    def first_step(self) -> tuple[float, float]:
        """Return the length of the next step, and the longest that is sure to be stable."""
        if self.time_step.needs_stage:
            self.prepare()
        speeds = self._speeds or self.operator.speeds(self.state.present)
        return self.time_step.allowed(speeds), self.time_step.safe(speeds)

    def step(self, until: float) -> None:
        """Take one step. If it would pass the time `until`, it is shortened to end there exactly."""
        self.prepare()
        progress = self.progress
        started = perf_counter() - self.operator.compile_seconds
        allowed = self.time_step.allowed(self._speeds)
        self._refuse_collapse(allowed, until)

        left = until - progress.time
        # The slack covers the round-off that the clock has gathered, so that no sliver of a step is left.
        slack = min(1e-3 * allowed, 1e-9 * allowed + progress.steps * math.ulp(progress.time))
        dt = left if left <= allowed + slack else allowed
        try:
            if self.controllers.members:
                dt = self._positive(self.controllers.propose(progress.extras, Attempt(progress.time, dt, allowed)))
            dt, target, report = self._attempt(dt, allowed)
        except StepRefused as refusal:
            raise failures.failure(progress, refusal.problem, refusal.advice) from None

        self.state.accept(target)
        progress.time = until if dt == left else progress.time + dt
        self._count_step(dt, allowed, report)
        progress.stepping_seconds += perf_counter() - self.operator.compile_seconds - started

    def forward_stage(self, now: Field, target: Field, time: float, dt: float, step: float) -> Report:
        """Set `target = now + dt * rate(now)` outside a step, with no checks, and return the report.

        `time` is that of the boundaries and the sources, and `step` is what plugins see as `line.dt`.
        """
        numbers = stage_numbers(dt, step, ends_step=True) | self.numbers_at(time)
        return self.operator.stage(self.operator.stage_fields(now, target, [], numbers), numbers)

    def numbers_at(self, time: float) -> Totals:
        """Set the operator's time, and return the numbers that the formulas read then."""
        if not self.operator.is_steady:
            self.set_time(time)
        numbers = dict(self.operator.timed_numbers)
        for memory in self._memories:
            numbers |= self.layout.numbers_from(memory, memory.numbers(self))
        return numbers

    def _refuse_collapse(self, dt: float, until: float) -> None:
        if has_collapsed(self.case, self.progress, dt, until):
            _, cell = max(self.ranks.everyone(fastest_cell(self.case, self.state)))
            advice = "Check time.dt or time.cfl, and look for a vacuum or a runaway source there."
            raise failures.failure(self.progress, f"the time step has collapsed to {dt:.3g}: {cell}", advice)

    def _attempt(self, dt: float, allowed: float) -> tuple[float, Field, Report]:
        """Take a step of `dt` or less; return its length, the field that holds its result, and its report."""
        limits = self.time_step
        is_adaptive = limits.fixed_dt is None
        halvings = 0
        redone = 0
        while True:
            may_repair = self.case.scheme.positivity and dt <= limits.stable(self._speeds)
            start, *spare = self.state.fields
            for split_step in self._split_steps:
                start = split_step.begin_step(self, start, dt)
            try:
                states, report = self._stages.take([start, *spare], self.progress.time, dt, may_repair)
                # Heating, a force or an inflow may have made the flow far faster than it was at the start.
                if is_adaptive and dt > 2 * limits.allowed(report.peaks) and redone < MAX_REDONE:
                    dt = max(limits.allowed(report.peaks), dt / 4)
                    redone += 1
                elif self.controllers.members and (shorter := self._judged(dt, allowed, states, report)) < dt:
                    dt = shorter
                    self.progress.right_hand_sides += len(states) - 1
                else:
                    report = self._finished(dt, states[-1], report)
                    report.counts["halved_steps"] = halvings > 0
                    return dt, states[-1], report
            except Unphysical as fault:
                is_finite = self.state.is_finite(fault.state, self.ranks)
                if not (is_finite and may_repair and is_adaptive) or halvings == MAX_HALVINGS:
                    raise failures.explain_unphysical(self, fault, is_finite, dt, limits.safe(self._speeds)) from None
                dt /= 2
                halvings += 1

    def _judged(self, dt: float, allowed: float, states: Sequence[Field], report: Report) -> float:
        totals = dict(report.peaks)
        for measure in self.layout.playing(StepMeasure):
            totals |= measure.measure(self, states, dt)
        attempt = Attempt(self.progress.time, dt, allowed)
        return self._positive(self.controllers.judge(self.progress.extras, attempt, totals))

    def _positive(self, dt: float) -> float:
        """Refuse a controller's step that would not move the clock, as the run would never end."""
        if not self.progress.time + dt > self.progress.time:
            raise StepRefused(f"a step controller asked for a step of {dt:.3g}", "Check its `propose` and `judge`.")
        return float(dt)

    def _finished(self, dt: float, state: Field, report: Report) -> Report:
        for split_step in self._split_steps:
            if further := split_step.finish_step(self, state, dt):
                if further.counts.pop("bad_cells", 0):
                    raise Unphysical(state)
                report = Report(report.counts | further.counts, report.peaks | further.peaks, report.integrals)
        return report

    def _count_step(self, dt: float, allowed: float, report: Report) -> None:
        progress = self.progress
        limits = self.time_step
        counts, speeds, self.integrals = report
        counts["unstable_steps"] = dt > min(limits.safe(self._speeds), 2 * limits.safe(speeds))
        self._speeds = speeds
        self._note(speeds)

        progress.steps += 1
        progress.dt = dt
        progress.largest_dt = max(progress.largest_dt, min(allowed, 2 * limits.allowed(speeds)))
        progress.right_hand_sides += len(self._stages.method)
        for name, count in counts.items():
            if count:
                progress.tally(name, count)
        if counts.get("face_fallbacks") or counts.get("cell_fallbacks"):
            progress.locate_repairs(speeds)

    def _note(self, peaks: Totals) -> None:
        for monitor in self._monitors:
            monitor.note(self, peaks)
        if self.time_step.needs_stage:
            self.progress.extras |= {name: peaks[name] for name in KEPT_RATES if name in peaks}
