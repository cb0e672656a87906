"""The time loop as JAX runs it. It takes the steps that `Stepper` would, as long as no cell needs repair."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from igfw.provisional import AT_EVERY_STAGE, moment_in_step, stages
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
    fault: Any


class Staged(NamedTuple):
    """From one stage to the next."""

    now: Parts
    kept: dict[int, Parts]
    """The earlier states, other than the first, that a later stage needs."""
    peaks: dict[str, Any]
    extras: dict[str, Any]
    fault: Any


class March:
    def __init__(self, stepper: TracedStepper, pace: Pace) -> None:
        self._stepper, self._pace, self._method = stepper, pace, stages(stepper.case.scheme.integrator)
        self._end, self._most_steps = traced(stepper.case.time.end), stepper.case.time.max_steps
        self._is_adaptive = stepper.time_step.fixed_dt is None
        self._needed = sorted({k for stage in self._method for k in stage.weights} - {0})

    def to_end(self) -> Carried:
        stepper, pace, zero = self._stepper, self._pace, jnp.zeros(())
        speeds = dict.fromkeys(stepper.peak_names, zero)
        speeds |= {name: traced(own) for name, own in stepper.operator.speeds(stepper.state.present).items()}
        is_trial = jnp.asarray(self._is_adaptive and stepper.time_step.needs_stage)
        state = stepper.state.present.parts
        start = Carried(state, zero, jnp.asarray(0), speeds, zero, is_trial, stepper.extras(), watch().fault)

        def step(carried: Carried) -> Carried:
            if stepper.layout.having("begin_step") or stepper.layout.having("finish_step"):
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
        stepper, is_busy = self._stepper, self._is_busy(old)
        with stepper.in_loop(old.extras, old.fault):
            until = jnp.min(jnp.array([self._end, *(jnp.where(old.time < t, t, np.inf) for t in self._pace.landings)]))
            dt = jnp.where(is_busy & ~old.is_trial, self._length(old, until), self._allowed(old.speeds))
            stepper.progress.time, step = Varying(old.time, 0.0), Varying(dt, self._pace.usual)
            start: Any = stepper.field_of(old.state)
            for term in stepper.layout.having("begin_step"):
                start = term.begin_step(stepper, start, step)
            first = _chosen(old.is_trial, old.state, start.parts)
            state, peaks = self._stages(is_busy, first, jnp.where(old.is_trial, 0.0, dt), step)

            # Heating, a force or an inflow may have made the flow far faster than it was at the start.
            allowed = self._allowed(peaks)
            is_redone = self._is_adaptive & ~old.is_trial & (dt > 2 * allowed)
            field, stage_peaks = stepper.field_of(state), peaks
            for term in stepper.layout.terms:
                if more := term.finish_step(stepper, field, step):
                    watch().require(is_redone | (traced(more.counts.get("bad_cells", 0)) == 0), UNPHYSICAL)
                    peaks = peaks | {name: traced(own) for name, own in more.peaks.items()}
            is_taken = ~is_redone & ~old.is_trial
            for term in stepper.layout.terms:
                term.after_step(stepper, {name: Varying(jnp.where(is_taken, v, 0.0), 0.0) for name, v in peaks.items()})

            time = jnp.where(dt == until - old.time, until, old.time + dt)
            taken = old._replace(
                state=field.parts, time=time, steps=old.steps + 1, speeds=peaks, extras=stepper.extras()
            )
            new = _chosen(is_busy & is_taken, taken, old)
            return new._replace(
                speeds=_chosen(old.is_trial, stage_peaks, new.speeds),
                shorter=jnp.where(is_redone, OPERATIONS["max"](allowed, dt / 4), 0.0),
                is_trial=jnp.asarray(False),
                fault=jnp.where(is_busy, watch().fault, old.fault),
            )

    def _allowed(self, speeds: dict[str, Any]) -> Any:
        allowed = self._stepper.time_step.allowed({name: Varying(own, 1.0) for name, own in speeds.items()})
        return jnp.asarray(traced(allowed), float)

    def _length(self, old: Carried, until: Any) -> Any:
        allowed, left = self._allowed(old.speeds), until - old.time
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
        return jnp.where(old.shorter > 0, old.shorter, dt)

    def _stages(self, is_busy: Any, start: Parts, dt: Any, step: Varying) -> tuple[Parts, dict[str, Any]]:
        """They share one loop, so that a stage is compiled once."""
        stepper, count = self._stepper, self._stepper.layout.earlier_states
        pairs = [[*stage.weights.items(), *[(0, 0.0)] * count][:count] for stage in self._method]
        rows = (
            np.arange(len(self._method)),
            np.array([(stage.time, stage.rate_weight) for stage in self._method]),
            np.array(pairs, dtype=float).reshape(len(pairs), count, 2),
        )
        peaks = dict.fromkeys(stepper.peak_names, jnp.zeros(()))
        first = Staged(start, dict.fromkeys(self._needed, start), peaks, stepper.extras(), watch().fault)

        def stage(staged: Staged, row: Any) -> tuple[Staged, None]:
            return unless_idle(is_busy, partial(self._stage, start, dt, step, *row), staged), None

        last = lax.scan(stage, first, rows)[0]
        watch().fault = last.fault
        stepper.take_extras(last.extras)
        return last.now, last.peaks

    def _stage(self, start: Parts, dt: Any, step: Varying, i: Any, own: Any, earlier: Any, old: Staged) -> Staged:
        stepper, (moment, rate_weight) = self._stepper, own
        kept = {k: _chosen(i == k, old.now, state) for k, state in old.kept.items()}
        older = []
        for wanted, weight in earlier:
            state = start
            for k in kept:
                state = _chosen(wanted == k, kept[k], state)
            older.append((stepper.field_of(state), weight))
        with stepper.in_loop(old.extras, old.fault):
            numbers = {"dt": rate_weight * dt, "step": step, "ends_step": True, "keep_nan": False}
            numbers |= stepper.numbers_at(moment_in_step(stepper.progress.time, Varying(dt, 0.0), Varying(moment, 0.0)))
            target = stepper.field_of(old.now)
            report = stepper.operator.stage(stepper.field_of(old.now), target, older, numbers)
            faces = stepper.case.grid.size * stepper.case.grid.dimensions
            watch().require(traced(report.counts.get("nan_faces", 0)) <= faces / 2, MOSTLY_NAN)
            watch().require(traced(report.counts["bad_cells"]) == 0, UNPHYSICAL)
            peaks = old.peaks | {name: traced(peak) for name, peak in report.peaks.items()}
            peaks |= {name: OPERATIONS["max"](peaks[name], old.peaks[name]) for name in peaks.keys() & AT_EVERY_STAGE}
            return Staged(target.parts, kept, peaks, stepper.extras(), watch().fault)


def _chosen(condition: Any, one: Any, other: Any) -> Any:
    return jax.tree.map(lambda a, b: a if a is b else jnp.where(condition, a, b), one, other)
