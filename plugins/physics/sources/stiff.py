"""Stiff sources. Each cell takes half a step of them alone before the flow's step, and half a step after it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from igfw import Case, InputError
from igfw.internals import failure, moment_in_step
from igfw.plugin import Conserved, Source, Vector, maximum, scales
from igfw.provisional import (
    NEXT,
    NOW,
    Access,
    Data,
    Field,
    Monitor,
    Operator,
    Outcome,
    Phase,
    Port,
    Report,
    Runner,
    SplitStep,
    Stepper,
    Symbol,
    TimeInput,
    Totals,
    Update,
)

from .rosenbrock import MOST_STEPS, advanced
from .shocks import ShockMarks, rests_in_shocks
from .tables import SourceKeys
from .term import Sources, is_nothing

SUDDEN = "sudden_stiff_steps"  # the name that their count has in checkpoints
MOST_SUDDEN = 10


class StiffSources(SplitStep, TimeInput):
    """Strang's splitting, which has second order."""

    phase = Phase.SOURCES
    is_differentiable = True

    def __init__(self, case: Case, plugins: Sequence[Source], shocks: ShockMarks | None) -> None:
        self._shocks = shocks
        self._all_rest_in_shocks = all(map(rests_in_shocks, plugins))
        self._case = case
        self.sources = Sources(case, type(case.table(SourceKeys))(), plugins, field="stiff_sources")
        if self.sources.mean_rounds:
            raise InputError("a stiff source is solved in each cell alone, so it cannot call domain_mean", "sources")
        self.shared_constants = self.sources.shared_constants
        self.shared_numbers = self.sources.shared_numbers
        self.expressions = self.sources.expressions
        self.field_sizes = [*self.sources.field_sizes, len(case.physics.conserved_names)]

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self.sources.set_up(operator)
        self._start = operator.executor.field(self.field_sizes[-1])
        self._runner: Runner = operator.cell_runner(self._half_step)
        return [self._runner]

    def set_time(self, time: float, is_first: bool) -> Totals:
        return self.sources.set_time(time, is_first)

    def plugin_formulas(self, access: Access, now: Conserved) -> Iterable[Data]:
        return self.sources.plugin_formulas(access, now)

    def begin_step(self, stepper: Stepper, state: Field, dt: float) -> Field:
        self._first = self._run(stepper, state, self._start, moment_in_step(stepper.progress.time, dt, 0), dt)
        return self._start

    def finish_step(self, stepper: Stepper, state: Field, dt: float) -> Report:
        reports = self._first, self._run(stepper, state, state, moment_in_step(stepper.progress.time, dt, 1), dt)
        is_front = maximum(
            *((report.counts["sudden"] > 0) & (report.counts["sudden"] < report.counts["cells"]) for report in reports)
        )
        peaks = {
            name: peak
            for report in reports
            for name, peak in report.peaks.items()
            if isinstance(peak, Symbol) or peak > 0
        }
        counts = {"bad_cells": reports[1].counts["bad_cells"], SUDDEN: is_front}
        return Report(counts, peaks | stepper.operator.speeds(state), {})

    def warnings(self, stepper: Stepper) -> list[str]:
        count = stepper.progress.extras.get(SUDDEN, 0)
        message = (
            f"in {count:,.0f} steps a stiff source more than doubled or halved the pressure of some cells at once. "
            "A front that the grid does not resolve can move at a false speed; compare with a finer grid"
        )
        return [message] if count > MOST_SUDDEN and not self._all_rest_in_shocks else []

    def _run(self, stepper: Stepper, state: Field, target: Field, time: float, dt: float) -> Report:
        """The options in t keep the values that they have at the step's nearer end."""
        fields = {**stepper.operator.fields, NOW: state, NEXT: target}
        numbers = {"step": dt} | stepper.numbers_at(time)
        if self._shocks:
            self._shocks.update(fields, numbers)
        report: Report = stepper.executor.report([(self._runner, self._runner(fields, numbers))])
        if count := report.counts["unsolved"]:
            problem = f"the stiff sources of {count:,.0f} cell(s) could not be solved in {MOST_STEPS:,} substeps"
            raise failure(
                stepper.progress, problem, "Look for a rate that is not finite, or that keeps switching on and off."
            )
        return report

    def _half_step(self, access: Access) -> Outcome:
        physics = self._case.physics
        cell = self.layout.mesh.cell(access)
        step = access.number("step")
        quiet = physics.stored(physics.conserved(physics.filler_state()))
        now = physics.variables(lambda i: cell.emptied(access.read(NOW, i), quiet[i]))
        new, is_solved = self._advanced(now, self.sources.setting(access), 0.5 * step, access)
        is_sound = physics.is_sound(new)
        new = physics.clipped(new)
        before, after = (scales(physics.primitive(variables), physics.gas)[-1] for variables in (now, new))
        is_sudden = False if not now.variable_layout.is_gas else (after > 2 * before) | (before > 2 * after)
        counts = {"bad_cells": ~is_sound, "unsolved": ~is_solved, "sudden": is_sudden, "cells": 1.0}
        outcome = Outcome({Port(NEXT, i): value for i, value in enumerate(physics.stored(new))}, counts)
        update = Update(now, 0 * now, (new - now) / step, new)
        for monitor in self.layout.playing(Monitor):
            if not isinstance(monitor, Sources):
                outcome.peaks |= monitor.peaks(self.layout.access_of(monitor, access), update)
        for totals in (outcome.sums, outcome.peaks):
            totals |= {name: cell.emptied(value) for name, value in totals.items()}
        return outcome

    def _advanced(self, now: Conserved, setting: Any, span: Data, access: Access) -> tuple[Conserved, Data]:
        """Only the variables that the sources change are solved for."""
        rates = self.sources.total(now, 0 * now, setting)
        moving = [i for i, rate in enumerate(rates) if not is_nothing(rate)] or [0]

        # The fluids' masses come first among the variables that have no nudge, and their volumes after.
        least = [1e-3 * (now[0] if i <= now.dimensions + now.variable_layout.shares else 1.0) for i in range(len(now))]

        def whole(values: Vector) -> Conserved:
            return now.like(values[moving.index(i)] if i in moving else fixed for i, fixed in enumerate(now))

        def rate(values: Vector) -> Vector:
            found = self.sources.total(whole(values), 0 * now, setting)
            return self.layout.mesh.cell(access).emptied(Vector(found[i] for i in moving))

        def sizes(values: Vector) -> Vector:
            nudges = self._case.physics.nudges(whole(values))
            return Vector(1e6 * nudges[i] if i in nudges else abs(now[i]) + least[i] for i in moving)

        scalars = range(len(now) - 1 - len(now.variable_layout.scalars), len(now) - 1)
        amounts = [k for k, i in enumerate(moving) if i in scalars]
        end, is_solved = advanced(rate, sizes, Vector(now[i] for i in moving), span, amounts)
        return whole(end), is_solved
