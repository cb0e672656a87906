"""Looks at what the expressions in t will do during a step, since the stages see them only at a few moments."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from igfw.internals import moment_in_step
from igfw.provisional import Attempt, ControlState, StepController, Stepper, StepRefused
from igfw_plugins.support.expressions.timed import Timed

LONG_STEPS_KEY = "hasty_steps"  # under which checkpoints count the steps that were too long
SHORT_STEPS_KEY = "crowded_steps"
SAMPLES = 32
MOST_HALVINGS = 30
JUMP_FLICKER = 1e-11
"""As a share of the time: for so long, round-off may switch a comparison to and fro. No step to a jump is shorter."""
TURN_FLICKER = 1e-7
"""The same at a kink or the middle of a pulse, where a sum may only just touch 0."""
UNDERFLOW = 1e-290
SHORT_STEP_SHARE = 1e-5
"""A step is short if it is less than this share of what the flow allows."""
MOST_SHORT_STEPS = 2000
"""A run fails after so many in a row."""
_MOMENTS = np.linspace(0, 1, SAMPLES + 1)
_SIMPSON = np.array([1, *[4, 2] * (SAMPLES // 2 - 1), 4, 1]) / (3 * SAMPLES)
_MISSED = _SIMPSON - np.bincount([0, SAMPLES // 2, SAMPLES], [1 / 6, 2 / 3, 1 / 6])
"""The weights of what three moments miss of the mean over a step."""


class LookAhead(StepController):
    """A step ends where an expression switches, and is halved until its stages can follow what lies between."""

    initial_state = {LONG_STEPS_KEY: 0, SHORT_STEPS_KEY: 0}
    is_traceable = False
    is_differentiable = True

    def __init__(self, watched: Sequence[Timed], may_halve: bool) -> None:
        self._watched = watched
        self._may_halve = may_halve

    def propose(self, state: ControlState, attempt: Attempt) -> tuple[float, ControlState]:
        dt = attempt.dt
        for timed in self._watched:
            dt = _until_switch(timed, attempt.time, dt)
        resolving = self._resolving_step(attempt.time, dt)
        long_steps = state[LONG_STEPS_KEY]
        if self._may_halve:
            dt = resolving
        elif resolving < dt / 2:
            long_steps += 1

        short_steps = state[SHORT_STEPS_KEY] + 1 if dt < SHORT_STEP_SHARE * attempt.allowed else 0
        if short_steps > MOST_SHORT_STEPS:
            problem = f"an expression in t changes so fast that the steps have fallen to {dt:.3g}"
            raise StepRefused(problem, "Check its period, or replace it with its mean.")
        return dt, {LONG_STEPS_KEY: long_steps, SHORT_STEPS_KEY: short_steps}

    def warnings(self, stepper: Stepper) -> list[str]:
        count = stepper.progress.extras.get(LONG_STEPS_KEY, 0)
        message = "steps were too long to follow an expression in t, so the result may miss what it does"
        return [f"{count:,.0f} {message}. Use a shorter time.dt"] if count else []

    def _resolving_step(self, time: float, dt: float) -> float:
        # The far tail of a pulse is judged against the whole step's values, and not against its own.
        sizes = [_size(timed.values(moment_in_step(time, dt, _MOMENTS))) + UNDERFLOW for timed in self._watched]
        for _ in range(MOST_HALVINGS):
            if dt < 2 * JUMP_FLICKER * time:
                break
            if all(_is_followed(timed, time, dt, size) for timed, size in zip(self._watched, sizes, strict=True)):
                break
            dt /= 2
        return dt


def _until_switch(timed: Timed, time: float, dt: float) -> float:
    """A front counts only if it changes much of the expression at once. Otherwise it would end a step at every cell."""
    switches = timed.switches
    if timed.fronts:
        values = timed.values(moment_in_step(time, dt, _MOMENTS))
        if _variation(values)[_jumps(values)].sum() > 0.1 * _size(values):
            switches = [*switches, *timed.fronts]
    for may_jump, flicker in ((True, JUMP_FLICKER), (False, TURN_FLICKER)):
        chosen = [switch for switch in switches if switch.may_jump == may_jump]
        found = timed.first_change(chosen, moment_in_step(time, dt, 0), moment_in_step(time, dt, 1))
        if found is not None:
            dt = min(max(found - time, flicker * time), dt)
    return dt


def _is_followed(timed: Timed, time: float, dt: float, least_size: float) -> bool:
    values = timed.values(moment_in_step(time, dt, _MOMENTS))
    size = max(_size(values), least_size)
    missed = np.abs((_MISSED[:, None] * values).sum(axis=0))
    if any(front.may_jump for front in timed.fronts):  # no step can follow a jump, however short
        missed = missed[~_jumps(values)]
    allowed = 1e-3 * _variation(values).sum() + 1e-9 * size
    return bool(missed.sum() <= allowed and _is_resolved(values, size))


def _size(values: np.ndarray) -> float:
    return float(np.abs(values).max(axis=0).sum())


def _variation(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(np.diff(values, axis=0)).sum(axis=0))


def _jumps(values: np.ndarray) -> np.ndarray:
    """The cells at which much of the change comes between two moments."""
    return np.asarray(np.abs(np.diff(values, axis=0)).max(axis=0) > 0.45 * _variation(values))


def _is_resolved(values: np.ndarray, size: float) -> bool:
    """Whole periods of a wave can average out at three moments too, but they turn often."""
    slopes = np.diff(values, axis=0)
    turns = (slopes[1:] * np.sign(slopes[:-1]) < -1e-9 * size / values.shape[1]).sum(axis=0)
    return bool((turns <= 1).mean() > 0.9)
