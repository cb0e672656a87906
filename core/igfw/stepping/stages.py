"""The stages of one Runge-Kutta step, each redone for as long as a term rejects it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import filterfalse

from ..discretisation.executor import Report, Totals
from ..discretisation.faces import EXTENTS
from ..discretisation.operator import Operator
from ..interfaces.passes import Field
from ..values.value import Data
from .time_step import AT_EVERY_STAGE, TimeStep

COUNTED = ("limited_faces", "face_fallbacks", "nan_faces")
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


class Stages:
    """`numbers_at` sets the operator's time, and returns the numbers that the terms read then."""

    def __init__(self, operator: Operator, time_step: TimeStep, numbers_at: Callable[[float], Totals]) -> None:
        self.operator, self.time_step, self._numbers_at = operator, time_step, numbers_at
        self.method, self._in_use = operator.layout.method, operator.layout.in_use
        self._reviewers = operator.layout.having("rejects_stage")
        self.lasting_peaks = {*EXTENTS, *(AT_EVERY_STAGE if time_step.needs_stage else ())}
        """The peaks that count over all the stages of a step. The others are those of its last stage."""
        self._faces = operator.case.grid.size * operator.case.grid.dimensions

    def take(self, fields: Sequence[Field], time: float, dt: float, may_repair: bool) -> tuple[list[Field], Report]:
        """Return the field of each state in turn, the new one last. The first, `fields[0]`, is left as it is.

        The report has the counts of all stages, the last one's peaks, and each integral's mean over the step.
        """
        states, fastest, counts = [fields[0]], Totals(), dict.fromkeys(COUNTED, 0.0)
        integrals, last = [], len(self.method) - 1
        for i, stage in enumerate(self.method):
            in_use = [states[k] for k in self._in_use[i]]
            target = next(filterfalse(in_use.__contains__, fields))
            numbers = {"dt": stage.rate_weight * dt, "step": dt, "ends_step": i == last, "keep_nan": False}
            numbers |= self._numbers_at(moment_in_step(time, dt, stage.time))
            older = [(states[k], weight) for k, weight in stage.weights.items()]
            report = self.operator.stage(states[i], target, older, numbers)
            if report.counts.get("nan_faces", 0) > self._faces / 2:
                # A few NaN states fall back and are counted, but a scheme that gives little else is not being run.
                report = self.operator.stage(states[i], target, older, numbers | {"keep_nan": True})
            while any(term.rejects_stage(report, counts, may_repair) for term in self._reviewers):
                report = self.operator.stage(states[i], target, older, numbers, redoing=True)
            if report.counts["bad_cells"]:
                raise Unphysical(target)
            for name in COUNTED:
                counts[name] += report.counts.get(name, 0.0)
            for name in report.peaks.keys() & self.lasting_peaks:
                fastest[name] = max(fastest.get(name, 0.0), report.peaks[name])
            integrals.append(report.integrals)
            states.append(target)
        means = {name: self._mean([own[name] for own in integrals]) for name in self.operator.integrals}
        return states, Report(counts, report.peaks | fastest, means)

    def _mean(self, values: Sequence[float]) -> float:
        """The mean over the step of a value that each stage has, combined with the same weights as the states."""
        means = [0.0]
        for stage, value in zip(self.method, values, strict=True):
            earlier = sum(weight * (means[k] - means[-1]) for k, weight in stage.weights.items())
            means.append(means[-1] + stage.rate_weight * value + earlier)
        return means[-1]
