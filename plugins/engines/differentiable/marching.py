"""The time loop as JAX runs it. It takes the steps that `Stepper` would, as long as no cell needs repair."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from igfw.internals import Stage, Stages, StepInHand
from igfw.provisional import Attempt, Fields, Monitor, Report, SplitStep, Totals
from igfw_plugins.engines.jax.loops import bounded_loop, unless_idle
from igfw_plugins.engines.jax.operations import OPERATIONS

from .stepper import TracedStepper
from .varying import Varying, traced
from .watch import watch

ROOMY_BYTES = 64e6
"""If the states of all steps fit in this, the way back keeps them all."""
SHORT_SPAN = 32
UNPHYSICAL = (
    "a cell became unphysical. A plain run would repair it or shorten the step, and neither is differentiated. "
    "Use a smaller time.cfl or time.dt, or a more robust scheme"
)
MOSTLY_NAN = "the scheme gave NaN at most faces"
Parts = list[Any]


class Pace(NamedTuple):
    """What is known of the steps beforehand."""

    limit: int
    """The most that the loop can take."""
    usual: float
    """The length of the first one."""
    landings: Sequence[float]
    """The times, other than the end, on which a step must end."""
    choose: Callable[[float, float], float] | None
    """From the time and the allowed step to the one that the terms choose, if they may shorten it."""


class Carried(NamedTuple):
    """From one step to the next."""

    state: Parts
    time: Any
    steps: Any
    speeds: dict[str, Any]
    shorter: Any
    """The length for a step that is being taken again; otherwise 0."""
    is_trial: Any
    """Whether the next step is of no length, and only finds the rates that the state alone does not tell."""
    extras: dict[str, Any]
    controls: dict[str, Any]
    """The states of the step controllers. Unlike `extras`, they keep what a rejected step has changed."""
    fault: Any


class Staged(NamedTuple):
    """From one stage to the next."""

    now: Parts
    kept: dict[int, Parts]
    """The earlier states, other than the first, that a later stage needs."""
    peaks: dict[str, Any]
    extras: dict[str, Any]
    fault: Any


class TracedStages(Stages):
    def accepted_stage(self, step: StepInHand, fields: Fields, numbers: Totals) -> Report:
        """No stage is redone. One that would have to be spoils the run."""
        report = self.operator.stage(fields, numbers)
        watch().require(traced(report.counts.get("nan_faces", 0)) <= self.most_nan_faces, MOSTLY_NAN)
        watch().require(traced(report.counts["bad_cells"]) == 0, UNPHYSICAL)
        return report


class March:
    def __init__(self, stepper: TracedStepper, pace: Pace) -> None:
        self._stepper = stepper
        self._pace = pace
        self._method = stepper.layout.method
        self._traced_stages = TracedStages(stepper.operator, stepper.time_step, stepper.numbers_at)
        self._split_steps = stepper.layout.playing(SplitStep)
        self._end = traced(stepper.case.time.end)
        self._most_steps = stepper.case.time.max_steps
        self._is_adaptive = stepper.time_step.fixed_dt is None
        self._needed = sorted({k for stage in self._method for k in stage.weights} - {0})

    def to_end(self) -> Carried:
        stepper = self._stepper
        pace = self._pace
        zero = jnp.zeros(())
        speeds = dict.fromkeys(stepper.peak_names, zero)
        speeds |= {name: traced(speed) for name, speed in stepper.operator.speeds(stepper.state.present).items()}
        is_trial = jnp.asarray(self._is_adaptive and stepper.time_step.needs_stage)
        state = stepper.state.present.parts
        controls = _as_arrays(stepper.controllers.initial_state)
        start = Carried(state, zero, jnp.asarray(0), speeds, zero, is_trial, stepper.extras(), controls, watch().fault)

        def step(carried: Carried) -> Carried:
            if self._split_steps:
                return unless_idle(self._is_busy(carried), self._step, carried)
            return self._step(carried)

        per_step = len(self._method) * (1 + len(self._needed)) + 1  # the states that the way back keeps of one
        recomputes = pace.limit * per_step * 8 * len(state) * stepper.case.grid.size > ROOMY_BYTES
        span = math.isqrt(pace.limit // per_step) + 1 if recomputes else SHORT_SPAN if self._is_adaptive else pace.limit
        end: Carried = bounded_loop(self._is_busy, step, start, pace.limit, span, recomputes)
        watch().fault = end.fault
        watch().require(
            ~self._is_busy(end),
            f"the run had not ended after {pace.limit:,} steps. If its step has not collapsed, raise `step_limit`",
        )
        return end

    def _is_busy(self, carried: Carried) -> Any:
        has_steps = self._most_steps is None or carried.steps < self._most_steps
        return (carried.time < self._end) & has_steps & (carried.fault == 0)

    def _step(self, old: Carried) -> Carried:
        stepper = self._stepper
        is_busy = self._is_busy(old)
        is_real = is_busy & ~old.is_trial
        with stepper.in_loop(old.extras, old.fault):
            until = jnp.min(jnp.array([self._end, *(jnp.where(old.time < t, t, np.inf) for t in self._pace.landings)]))
            dt, controls = self._proposed(old, until)
            dt = jnp.where(is_real, dt, self._allowed(old.speeds))
            stepper.progress.time = Varying(old.time, 0.0)
            step = Varying(dt, self._pace.usual)

            start: Any = stepper.field_of(old.state)
            for split_step in self._split_steps:
                start = split_step.begin_step(stepper.as_stepper, start, step)
            first = _chosen(old.is_trial, old.state, start.parts)
            state, stage_peaks = self._stages(is_busy, old.is_trial, first, step)
            shorter, controls = self._judged(old, dt, stage_peaks, controls)
            is_redone = is_real & (shorter < dt)
            is_taken = is_real & ~is_redone
            state, peaks = self._finished(state, stage_peaks, step, is_redone, is_taken)

            time = jnp.where(dt == until - old.time, until, old.time + dt)
            taken = old._replace(state=state, time=time, steps=old.steps + 1, speeds=peaks, extras=stepper.extras())
            new = _chosen(is_taken, taken, old)
            return new._replace(
                speeds=_chosen(old.is_trial, stage_peaks, new.speeds),
                shorter=jnp.where(is_redone, shorter, 0.0),
                is_trial=jnp.asarray(False),
                controls=_chosen(is_real, controls, old.controls),
                fault=jnp.where(is_busy, watch().fault, old.fault),
            )

    def _proposed(self, old: Carried, until: Any) -> tuple[Any, dict[str, Any]]:
        """Return the length of the next step, and the controllers' states. They have no say in one that is retaken."""
        controls = _as_symbols(old.controls)
        dt = self._stepper.controllers.propose(controls, self._attempt(old, self._length(old, until)))
        return _chosen(old.shorter > 0, (old.shorter, old.controls), (traced(dt), _as_arrays(controls)))

    def _judged(self, old: Carried, dt: Any, peaks: dict[str, Any], before: dict[str, Any]) -> tuple[Any, Any]:
        """Return `dt` or the length with which to retake the step, and the controllers' states."""
        controls = _as_symbols(before)
        judged = self._stepper.controllers.judge(controls, self._attempt(old, dt), _as_symbols(peaks))
        # Heating, a force or an inflow may have made the flow far faster than it was at the start.
        allowed = self._allowed(peaks)
        is_far_too_long = self._is_adaptive & (dt > 2 * allowed)
        shorter = OPERATIONS["max"](allowed, dt / 4)
        return _chosen(is_far_too_long, (shorter, before), (traced(judged), _as_arrays(controls)))

    def _attempt(self, old: Carried, dt: Any) -> Attempt:
        usual = self._pace.usual
        return Attempt(Varying(old.time, 0.0), Varying(dt, usual), Varying(self._allowed(old.speeds), usual))

    def _finished(
        self, state: Parts, peaks: dict[str, Any], step: Any, is_redone: Any, is_taken: Any
    ) -> tuple[Parts, Any]:
        stepper = self._stepper
        field = stepper.field_of(state)
        for split_step in self._split_steps:
            if further := split_step.finish_step(stepper.as_stepper, field, step):
                watch().require(is_redone | (traced(further.counts.get("bad_cells", 0)) == 0), UNPHYSICAL)
                peaks = peaks | {name: traced(peak) for name, peak in further.peaks.items()}
        noted: Any = {name: Varying(jnp.where(is_taken, peak, 0.0), 0.0) for name, peak in peaks.items()}
        for monitor in stepper.layout.playing(Monitor):
            monitor.note(stepper.as_stepper, noted)
        return field.parts, peaks

    def _allowed(self, speeds: dict[str, Any]) -> Any:
        allowed = self._stepper.time_step.allowed({name: Varying(speed, 1.0) for name, speed in speeds.items()})
        return jnp.asarray(traced(allowed), float)

    def _length(self, old: Carried, until: Any) -> Any:
        allowed = self._allowed(old.speeds)
        left = until - old.time
        # The slack covers the round-off that the clock has gathered, so that no sliver of a step is left.
        slack = jnp.minimum(1e-3 * allowed, 1e-9 * allowed + old.steps * jnp.spacing(lax.stop_gradient(old.time)))
        dt = jnp.where(left <= allowed + slack, left, allowed)
        if choose := self._pace.choose:
            share = jax.pure_callback(
                lambda time, dt: np.float64(choose(float(time), float(dt)) / dt if dt > 0 else 1),
                jax.ShapeDtypeStruct((), float),
                *lax.stop_gradient((old.time, dt)),
                vmap_method="sequential",
            )
            dt *= share
        return dt

    def _stages(self, is_busy: Any, is_trial: Any, start: Parts, step: Varying) -> tuple[Parts, dict[str, Any]]:
        """Run all the stages in one `lax.scan`, so that a stage is compiled only once."""
        stepper = self._stepper
        count = self._stepper.layout.earlier_states
        pairs = [[*stage.weights.items(), *[(0, 0.0)] * count][:count] for stage in self._method]
        rows = (
            np.arange(len(self._method)),
            jnp.where(is_trial, 0.0, np.array([(stage.time, stage.rate_weight) for stage in self._method])),
            np.array(pairs, dtype=float).reshape(len(pairs), count, 2),
        )
        peaks = dict.fromkeys(stepper.peak_names, jnp.zeros(()))
        first = Staged(start, dict.fromkeys(self._needed, start), peaks, stepper.extras(), watch().fault)

        def stage(staged: Staged, row: Any) -> tuple[Staged, None]:
            return unless_idle(is_busy, partial(self._stage, start, step, *row), staged), None

        last = lax.scan(stage, first, rows)[0]
        watch().fault = last.fault
        stepper.take_extras(last.extras)
        return last.now, last.peaks

    def _stage(self, start: Parts, dt: Varying, i: Any, shares: Any, earlier: Any, old: Staged) -> Staged:
        stepper = self._stepper
        moment, rate_weight = (cast(float, Varying(share, 0.0)) for share in shares)
        kept = {k: _chosen(i == k, old.now, state) for k, state in old.kept.items()}
        older = []
        for wanted, weight in earlier:
            state = start
            for k in kept:
                state = _chosen(wanted == k, kept[k], state)
            older.append((stepper.field_of(state), weight))
        with stepper.in_loop(old.extras, old.fault):
            step = StepInHand(stepper.progress.time, dt, may_repair=False, counts={}, peaks=_as_symbols(old.peaks))
            now = stepper.field_of(old.now)
            target = stepper.field_of(old.now)
            self._traced_stages.take_one(step, Stage(moment, {}, rate_weight), now, target, older, ends_step=True)
            return Staged(target.parts, kept, _as_arrays(step.peaks), stepper.extras(), watch().fault)


def _as_symbols(arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {name: Varying(array, 0.0) for name, array in arrays.items()}


def _as_arrays(symbols: Mapping[str, Any]) -> dict[str, Any]:
    return {name: jnp.asarray(traced(symbol), float) for name, symbol in symbols.items()}


def _chosen(condition: Any, one: Any, other: Any) -> Any:
    return jax.tree.map(lambda a, b: a if a is b else jnp.where(condition, a, b), one, other)
