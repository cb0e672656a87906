"""`time.steady`: the residual in the history, and the end of a run that has settled."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from igfw import Simulation
from igfw.plugin import Conserved, Observer
from igfw.provisional import NEXT, NOW, Access, CaseTable, Data, Outcome, Stepper, Totals, Turn
from igfw_plugins.support.execution.precision import is_single
from igfw_plugins.support.expressions.timed import Timed, timed_expressions

# These two are kept with the run's progress.
LARGEST = "largest_residual"
LATEST = "latest_residual"

ROUND_OFF = 1e-15  # of the state: a step that changes it by less has not changed it
NUDGE = 1e-6  # the share of each variable's natural size that `nudges` gives
SHORTEST_STEP = 1e-3  # of the longest so far: what a shorter one changes may be lost in round-off
LOOKS_AHEAD = 256
WINDOW = 0.15  # of the time so far: the span over which a drift is measured
FARTHEST_HORIZON = 30  # times the time so far: a drift is carried forward to time.end, but no further than this
SUMMED = ("change_squared", "value", "value_squared", "size")
WINDOW_START = "drift_measured_at"
LEAST_VARIANCE = 1e-12, 1e-4  # over the size squared, in double and in single precision: less is lost in round-off


class SteadyKeys(CaseTable):
    key = "time"
    rank = 61

    steady: float | None = Field(default=None, gt=0, lt=1)
    """The run is done once its residual is below this share of its largest value, and nothing drifts."""


class ResidualShape(NamedTuple):
    """A variable's mean and its standard deviation, each over its size. A limiter's flutter hardly moves them."""

    mean: float
    spread: float


class Steady(Observer):
    """Adds `residual` to the history: the RMS rate of change of the variables, each divided by its typical size."""

    name = "steady"
    priority = Turn.MEASURING
    knows_ranks = True

    def set_up(self, simulation: Simulation) -> None:
        self._layout = simulation.stepper.layout
        self._physics = simulation.case.physics
        self._runner = simulation.stepper.operator.cell_runner(self._change)
        self._timed = timed_expressions(simulation.stepper.operator)
        self._wanted = simulation.case.table(SteadyKeys).steady or 0.0
        self._least_variance = LEAST_VARIANCE[is_single(simulation.options.engine)]
        self._is_steady = False
        self._obstacle = "no step was taken"

    def observe(self, simulation: Simulation) -> dict[str, float]:
        stepper = simulation.stepper
        progress = simulation.stepper.progress
        if 0 < progress.dt < SHORTEST_STEP * progress.largest_dt and LATEST in progress.extras:
            return {"residual": progress.extras[LATEST]}
        dt = progress.dt or _take_trial_stage(stepper)
        rates, shapes = self._measured(stepper, dt)
        residual = progress.extras[LATEST] = math.hypot(*rates)
        progress.extras[LARGEST] = max(progress.extras.get(LARGEST, 0.0), residual)

        if self._wanted and simulation.steps:
            self._judge(simulation, shapes, dt)
        return {"residual": residual}

    def end(self, simulation: Simulation) -> dict[str, Any]:
        if not self._wanted:  # named as an observer, it only watches
            return {}
        if simulation.has_reached_end and not self._is_steady:
            simulation.warn(f"the flow is not steady: {self._obstacle}. If it is settling, go on to a later time.end")
        return {"steady": self._is_steady}

    def _judge(self, simulation: Simulation, shapes: Mapping[str, ResidualShape], dt: float) -> None:
        extras = simulation.stepper.progress.extras
        time = simulation.time
        wanted = self._wanted
        is_still = extras[LATEST] * dt < ROUND_OFF
        share = extras[LATEST] / extras[LARGEST] if extras[LARGEST] else 1.0
        # A slow variable may hide behind a sudden start, or behind a fast one. So each must also have little way to go.
        horizon = max(time, min(simulation.case.time.end - time, FARTHEST_HORIZON * time))
        drifts = _drifts(extras, time, shapes)
        drifting = [name for name, drift in drifts.items() if drift * horizon > wanted]
        if share >= wanted and not is_still:
            self._obstacle = f"its residual is {share:.2g} of its largest value, and time.steady asks for {wanted:g}"
        elif drifting and not is_still:
            self._obstacle = f"its residual has fallen far enough, but its {drifting[0]} is still drifting"
        elif any(_changes(timed, time - dt, simulation.case.time.end, wanted) for timed in self._timed):
            self._obstacle = "an expression in t is still changing"
            del extras[WINDOW_START]  # what was measured says nothing of the flow after that change
        else:
            self._is_steady = True
            fall = "is at round-off" if is_still else f"has fallen to {share:.2g} of its largest value"
            simulation.stop(f"the flow is steady: its residual {fall}")

    def _measured(self, stepper: Stepper, dt: float) -> tuple[list[float], dict[str, ResidualShape]]:
        """For each variable: the root mean square rate of change in the last step, over its size; and its shape."""
        extras = stepper.progress.extras
        now, before, *_ = stepper.state.fields
        scalars = self._physics.variable_layout.scalars
        sizes = {
            f"{name}.size": max(abs(extras[f"{name}.low"]), abs(extras[f"{name}.high"])) or 1.0 for name in scalars
        }
        sums = stepper.executor.row_sums(self._runner, self._runner({NOW: now, NEXT: before}, sizes))
        rates = []
        shapes = {}
        for name in self._physics.conserved_names:
            change, value, square, size = (sums[f"{name}.{key}"] / stepper.case.mesh.total_weight for key in SUMMED)
            rates.append(math.sqrt(change) / dt)
            size = extras.setdefault(f"{name}.first_size", size)  # over its present mean, the mass would always be 1
            variance = max(square - value**2, 0.0) / size**2
            shapes[name] = ResidualShape(value / size, math.sqrt(variance + self._least_variance))
        return rates, shapes

    def _change(self, access: Access) -> Outcome:
        physics = self._physics
        now = self._layout.read(access)
        changes = physics.stored(now - self._layout.read(access, NEXT))
        sums: dict[str, Data] = {}
        variables = zip(physics.conserved_names, physics.stored(now), changes, self._sizes(access, now), strict=True)
        for name, value, change, size in variables:
            parts = (change / size) ** 2, value, value**2, size
            sums |= {f"{name}.{key}": part for key, part in zip(SUMMED, parts, strict=True)}
        return Outcome(sums={name: self._layout.mesh.cell(access).weighted(total) for name, total in sums.items()})

    def _sizes(self, access: Access, now: Conserved) -> list[Data]:
        """Of the stored variables. A scalar's is that of its whole range, since it may be 0 in a cell."""
        layout = now.variable_layout
        nudges = self._physics.nudges(now)
        fluid_masses = range(1 + layout.dimensions, 1 + layout.dimensions + layout.shares)
        sizes = now.like(
            nudges[i] / NUDGE if i in nudges else now[0] if i in fluid_masses else 1.0 for i in range(len(now))
        )
        if layout.scalars:
            sizes = sizes.with_scalars(now.mass * access.number(f"{name}.size") for name in layout.scalars)
        return list(self._physics.stored(sizes))


def _drifts(extras: dict[str, float], time: float, shapes: Mapping[str, ResidualShape]) -> Totals:
    """How fast each shape moved in the last whole window of time, or since then if that is faster.

    Until a window has passed nothing is known, and the drift counts as infinite.
    """
    span = time - extras.get(WINDOW_START, time)
    ends_window = span > WINDOW * time
    opens_window = ends_window or WINDOW_START not in extras
    drifts = {}
    for name, shape in shapes.items():
        keys = [f"{name}.{key}" for key in ResidualShape._fields]
        drift = math.dist(shape, [extras[key] for key in keys]) / span if span else math.inf
        if ends_window:
            extras[f"{name}.drift"] = drift
        elif opens_window:
            extras.pop(f"{name}.drift", None)
        if opens_window:
            extras |= zip(keys, shape, strict=True)
        drifts[name] = max(drift, extras.get(f"{name}.drift", math.inf))
    if opens_window:
        extras[WINDOW_START] = time
    return drifts


def _take_trial_stage(stepper: Stepper) -> float:
    """Before the first step, one stage stands in for it. Returns its length."""
    now, other, *_ = stepper.state.fields
    dt = stepper.first_step()[0]
    stepper.forward_stage(now, other, stepper.progress.time, dt, dt)
    return dt


def _changes(timed: Timed, start: float, end: float, tolerance: float) -> bool:
    """Whether an expression switches between two times, or changes by over a share of what it has so far."""
    if timed.first_change(timed.switches, start, max(start, end)) is not None:
        return True
    past = timed.values(np.linspace(0, start, LOOKS_AHEAD))
    future = timed.values(np.linspace(start, max(start, end), LOOKS_AHEAD))
    return bool(np.ptp(future, axis=0).max() > tolerance * np.ptp(past, axis=0).max())
