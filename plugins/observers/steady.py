"""`time.steady`: the residual in the history, and the end of a run that has settled."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pydantic import Field

from igfw.plugin import Conserved, Observer
from igfw.provisional import NEXT, NOW, Access, CaseTable, Data, Outcome, Run, Stepper, Totals
from igfw_plugins.timed import Timed, timed_expressions

# These three are kept with the run's progress.
LARGEST = "largest_residual"
LATEST = "latest_residual"
LAST_LOOK = "residual_time"

ROUND_OFF = 1e-15  # of the state: a step that changes it by less has not changed it
NUDGE = 1e-6  # the share of each variable's natural size that `nudges` gives
SHORTEST_STEP = 1e-3  # of the longest so far: what a shorter one changes may be lost in round-off
LOOKS_AHEAD = 256


class SteadyKeys(CaseTable):
    key, rank = "time", 61

    steady: float | None = Field(default=None, gt=0, lt=1)
    """The run is done once the history's residual is below this share of its largest value."""


class Steady(Observer):
    """Adds `residual` to the history: the root mean square rate of change of the variables, in their own sizes."""

    name, priority, knows_ranks = "steady", 21, True

    def set_up(self, simulation: Any) -> None:
        self._layout, self._physics = simulation.stepper.layout, simulation.case.physics
        self._runner = simulation.stepper.operator.cell_runner(self._change)
        self._timed = timed_expressions(simulation.stepper.operator)
        self._wanted = simulation.case.time.steady
        self._is_steady = False
        self._obstacle = "no step was taken"

    def observe(self, simulation: Run) -> dict[str, float]:
        stepper, progress = simulation.stepper, simulation.stepper.progress
        if 0 < progress.dt < SHORTEST_STEP * progress.largest_dt and LATEST in progress.extras:
            return {"residual": progress.extras[LATEST]}
        dt = progress.dt or _take_trial_stage(stepper)
        rates = self._rates(stepper, dt)
        residual = progress.extras[LATEST] = math.hypot(*rates.values())
        progress.extras[LARGEST] = max(progress.extras.get(LARGEST, 0.0), residual)
        elapsed = progress.time - progress.extras.get(LAST_LOOK, progress.time)
        for name, rate in rates.items():
            progress.extras[f"{name}.travelled"] = progress.extras.get(f"{name}.travelled", 0.0) + rate * elapsed
        progress.extras[LAST_LOOK] = progress.time

        if self._wanted and simulation.steps:
            self._judge(simulation, rates, dt)
        return {"residual": residual}

    def end(self, simulation: Run) -> dict[str, Any]:
        if not self._wanted:  # named as an observer, it only watches
            return {}
        if simulation.has_reached_end and not self._is_steady:
            simulation.warn(f"the flow is not steady: {self._obstacle}. If it is settling, go on to a later time.end")
        return {"steady": self._is_steady}

    def _judge(self, simulation: Run, rates: Totals, dt: float) -> None:
        extras, time, wanted = simulation.stepper.progress.extras, simulation.time, self._wanted
        is_still = extras[LATEST] * dt < ROUND_OFF
        share = extras[LATEST] / extras[LARGEST] if extras[LARGEST] else 1.0
        # A slow variable may hide behind a sudden start, or behind a fast one. So each must also have little way to go.
        drifting = [
            name
            for name, rate in rates.items()
            if rate * time > max(math.sqrt(wanted) * extras.get(f"{name}.travelled", 0.0), wanted)
        ]
        if share >= wanted and not is_still:
            self._obstacle = f"its residual is {share:.2g} of its largest value, and time.steady asks for {wanted:g}"
        elif drifting and not is_still:
            self._obstacle = f"its residual has fallen far enough, but its {drifting[0]} is still drifting"
        elif any(_changes(timed, time - dt, simulation.case.time.end, wanted) for timed in self._timed):
            self._obstacle = "an expression in t is still changing"
        else:
            self._is_steady = True
            fall = "is at round-off" if is_still else f"has fallen to {share:.2g} of its largest value"
            simulation.stop(f"the flow is steady: its residual {fall}")

    def _rates(self, stepper: Stepper, dt: float) -> Totals:
        """The root mean square rate of change of each variable in the last step, over its size."""
        extras, (now, before, *_) = stepper.progress.extras, stepper.state.fields
        scalars = self._physics.variable_layout.scalars
        sizes = {
            f"{name}.size": max(abs(extras[f"{name}.low"]), abs(extras[f"{name}.high"])) or 1.0 for name in scalars
        }
        sums = stepper.executor.row_sums(self._runner, self._runner({NOW: now, NEXT: before}, sizes))
        return {name: math.sqrt(total / stepper.case.domain.volume) / dt for name, total in sums.items()}

    def _change(self, access: Access) -> Outcome:
        """The components of the momentum count as one variable, as a flow may have next to nothing in one of them."""
        physics, now = self._physics, self._layout.read(access)
        changes = physics.stored(now - self._layout.read(access, NEXT))
        sums: dict[str, Data] = {}
        for name, change, size in zip(physics.conserved_names, changes, self._sizes(access, now), strict=True):
            name = "momentum" if name.startswith("momentum_") else name
            sums[name] = sums.get(name, 0.0) + (change / size) ** 2
        return Outcome(sums={name: self._layout.geometry.weighted(access, total) for name, total in sums.items()})

    def _sizes(self, access: Access, now: Conserved) -> list[Data]:
        """Of the stored variables. A scalar's is that of its whole range, since it may be 0 in a cell."""
        layout, nudges = now.variable_layout, self._physics.nudges(now)
        fluid_masses = range(1 + layout.dimensions, 1 + layout.dimensions + layout.shares)
        sizes = now.like(
            nudges[i] / NUDGE if i in nudges else now[0] if i in fluid_masses else 1.0 for i in range(len(now))
        )
        if layout.scalars:
            sizes = sizes.with_scalars(now.mass * access.number(f"{name}.size") for name in layout.scalars)
        return list(self._physics.stored(sizes))


def _take_trial_stage(stepper: Stepper) -> float:
    """Before the first step, one stage stands in for it. Returns its length."""
    (now, other, *_), dt = stepper.state.fields, stepper.first_step()[0]
    numbers = {"dt": dt, "step": dt, "ends_step": False, "keep_nan": False}
    stepper.operator.stage(now, other, [], numbers | stepper.numbers_at(stepper.progress.time))
    return dt


def _changes(timed: Timed, start: float, end: float, tolerance: float) -> bool:
    """Whether an expression switches between two times, or changes by over a share of what it has so far."""
    if timed.first_change(timed.switches, start, max(start, end)) is not None:
        return True
    past = timed.values(np.linspace(0, start, LOOKS_AHEAD))
    future = timed.values(np.linspace(start, max(start, end), LOOKS_AHEAD))
    return bool(np.ptp(future, axis=0).max() > tolerance * np.ptp(past, axis=0).max())
