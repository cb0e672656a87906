"""Chooses each step so that the integrator's estimate of its error stays below `time.tolerance`."""

from __future__ import annotations

from collections.abc import Mapping

from igfw.internals import AUTO
from igfw.provisional import Attempt, ControlState, StepController, Stepper, StepRefused

SAFETY = 0.9
MOST_CHANGE = 5.0
SHORTEST = 1e-10  # as a share of the step that the flow allows
ERROR = "step_error"
"""The name under which the controller is told a step's error, in tolerances."""

PROPOSAL = "proposed_dt"  # 0 until a step has been judged
LAST_ERROR = "last_step_error"  # likewise
SETS_THIS_STEP = "tolerance_sets_step"
CONTROLLED_STEPS = "controlled_steps"
REJECTED_STEPS = "rejected_steps"


class ErrorControl(StepController):
    """A proportional and integral controller (Gustafsson, ACM Trans. Math. Softw. 17 (1991) 533)."""

    initial_state = dict.fromkeys((PROPOSAL, LAST_ERROR, SETS_THIS_STEP, CONTROLLED_STEPS, REJECTED_STEPS), 0)
    is_traceable = False
    title = "time.tolerance"

    def __init__(self, order: int) -> None:
        self._power = 1 / max(2, order)

    def propose(self, state: ControlState, attempt: Attempt) -> tuple[float, ControlState]:
        sets_step = 0 < state[PROPOSAL] < attempt.dt
        return state[PROPOSAL] if sets_step else attempt.dt, {**state, SETS_THIS_STEP: sets_step}

    def judge(self, state: ControlState, attempt: Attempt, totals: Mapping[str, float]) -> tuple[float, ControlState]:
        dt = attempt.dt
        error = max(totals[ERROR], 1e-10)
        if error > 1:
            if dt < SHORTEST * attempt.allowed:
                advice = "Raise time.tolerance, or look for a source or a boundary that has no finite rate."
                raise StepRefused(f"no step is short enough for time.tolerance; the last was {dt:.3g}", advice)
            shorter = dt * max(1 / MOST_CHANGE, SAFETY * error**-self._power)
            return shorter, {**state, SETS_THIS_STEP: True, REJECTED_STEPS: state[REJECTED_STEPS] + 1}

        state = {**state, CONTROLLED_STEPS: state[CONTROLLED_STEPS] + state[SETS_THIS_STEP]}
        # A step that was cut short, so as to end on a time, says little about the next.
        if state[SETS_THIS_STEP] or dt >= attempt.allowed or error > SAFETY:
            growth = SAFETY * error ** (-0.7 * self._power) * (state[LAST_ERROR] or error) ** (0.4 * self._power)
            state = {**state, PROPOSAL: dt * min(max(growth, 1 / MOST_CHANGE), MOST_CHANGE), LAST_ERROR: error}
        return dt, state

    def warnings(self, stepper: Stepper) -> list[str]:
        cfl = stepper.case.time.cfl
        if cfl == AUTO or stepper.progress.extras.get(CONTROLLED_STEPS) or not stepper.progress.steps:
            return []
        return [f'time.tolerance had no effect, as time.cfl = {cfl:g} set every step. Try time.cfl = "auto"']
