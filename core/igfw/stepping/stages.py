"""The stages of one Runge-Kutta step, each redone for as long as a check rejects it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..discretisation.executor import Report, Totals
from ..discretisation.faces import EXTENTS
from ..discretisation.layout import NEXT
from ..discretisation.operator import Operator, stage_numbers
from ..discretisation.ranks import Fields
from ..discretisation.work import FinishedStage, StageCheck
from ..interfaces.integrator import Stage
from ..interfaces.passes import Field
from ..values.value import Data
from .control import StepRefused
from .time_step import AT_EVERY_STAGE, TimeStep

COUNTED = ("limited_faces", "face_fallbacks", "nan_faces")
MOST_ATTEMPTS = 1000  # at one stage
CLOCK_ERROR = 2e-15  # as a share of the time


def moment_in_step(start: Data, dt: Data, share: Data) -> Data:
    """The time at a share of a step, but just inside it.

    A switch at one of its ends is then seen from one side only.
    """
    return start + share * dt + (1 - 2 * share) * CLOCK_ERROR * (start + dt)


class Unphysical(Exception):
    """A state holds cells that could not be repaired."""

    def __init__(self, state: Field) -> None:
        self.state = state


class StepInHand(NamedTuple):
    """What the stages of one step share."""

    time: Data
    dt: Data
    may_repair: bool
    counts: Totals
    """Those of the stages so far."""
    peaks: Totals
    """Those of the latest stage. Each of the `lasting_peaks` is the greatest of all stages so far."""


class Stages:
    """`numbers_at` sets the operator's time, and returns the numbers that the formulas read then."""

    def __init__(self, operator: Operator, time_step: TimeStep, numbers_at: Callable[[float], Totals]) -> None:
        self.operator = operator
        self.time_step = time_step
        self.method = operator.layout.method
        self.lasting_peaks = {*EXTENTS, *(AT_EVERY_STAGE if time_step.needs_stage else ())}
        """The peaks that count over all the stages of a step. The others are those of its last stage."""
        self.most_nan_faces = operator.case.grid.size * operator.case.grid.dimensions / 2
        """A few NaN states fall back and are counted, but a scheme that gives little else is not being run."""
        self.numbers_at = numbers_at
        self._checks = operator.layout.playing(StageCheck)

    def take(self, fields: Sequence[Field], time: float, dt: float, may_repair: bool) -> tuple[list[Field], Report]:
        """Return the field of each state in turn, the new one last. The first, `fields[0]`, is left as it is.

        The report has the counts of all stages, the last one's peaks, and each integral's mean over the step.
        """
        step = StepInHand(time, dt, may_repair, counts=dict.fromkeys(COUNTED, 0.0), peaks={})
        states = [fields[0]]
        integrals = []
        for stage, kept in zip(self.method, self.operator.layout.in_use, strict=True):
            in_use = [states[k] for k in kept]
            target = next(field for field in fields if field not in in_use)
            older = [(states[k], weight) for k, weight in stage.weights.items()]
            integrals.append(self.take_one(step, stage, states[-1], target, older, stage is self.method[-1]))
            states.append(target)
        means = {name: self._mean([found[name] for found in integrals]) for name in self.operator.integrals}
        return states, Report(step.counts, step.peaks, means)

    def take_one(
        self,
        step: StepInHand,
        stage: Stage,
        now: Field,
        target: Field,
        older: Sequence[tuple[Field, float]],
        ends_step: bool,
    ) -> Totals:
        """Take one stage, enter its peaks in `step`, and return its integrals. Every time loop does that here."""
        numbers = stage_numbers(stage.rate_weight * step.dt, step.dt, ends_step)
        numbers |= self.numbers_at(moment_in_step(step.time, step.dt, stage.time))
        fields = self.operator.stage_fields(now, target, older, numbers)
        report = self.accepted_stage(step, fields, numbers)
        lasting = {
            name: self.time_step.most(step.peaks[name], report.peaks.get(name, 0.0))
            for name in step.peaks.keys() & self.lasting_peaks
        }
        step.peaks.update(report.peaks | lasting)
        return report.integrals

    def accepted_stage(self, step: StepInHand, fields: Fields, numbers: Totals) -> Report:
        """Run a stage until every check accepts it, and add to the step's counts."""
        report = self.operator.stage(fields, numbers)
        if report.counts.get("nan_faces", 0) > self.most_nan_faces:
            report = self.operator.stage(fields, numbers | {"keep_nan": True})
        attempts = 1
        while check := self._rejecting(FinishedStage(fields, numbers, report, step.may_repair), step.counts):
            attempts += 1
            if attempts > MOST_ATTEMPTS:
                problem = f"{type(check).__name__} has rejected one stage {MOST_ATTEMPTS} times"
                raise StepRefused(problem, "A stage check must change what the sweeps read, or accept the stage.")
            report = self.operator.stage(fields, numbers, redoing=True)
        if report.counts["bad_cells"]:
            raise Unphysical(fields[NEXT])
        for name in COUNTED:
            step.counts[name] += report.counts.get(name, 0.0)
        return report

    def _rejecting(self, stage: FinishedStage, counts: Totals) -> StageCheck | None:
        return next((check for check in self._checks if check.rejects(stage, counts)), None)

    def _mean(self, values: Sequence[float]) -> float:
        """The mean over the step of a value that each stage has, combined with the same weights as the states."""
        means = [0.0]
        for stage, value in zip(self.method, values, strict=True):
            earlier = sum(weight * (means[k] - means[-1]) for k, weight in stage.weights.items())
            means.append(means[-1] + stage.rate_weight * value + earlier)
        return means[-1]
