"""The roles that run passes of their own, or decide something, between the sweeps and round a step."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..interfaces.passes import Field
from .executor import Report, Totals
from .ranks import Fields
from .roles import Role

if TYPE_CHECKING:
    from ..stepping.stepper import Stepper


class StageWork(Role):
    """Runs passes of its own in each stage: before the sweeps, or after them if its phase is `Phase.UPDATE`."""

    @abstractmethod
    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> Report | None:
        """Work on the field NOW.

        It may enter its `shared_numbers` in `numbers`, and may return peaks and integrals for the stage's report.
        """


class FinishedStage(NamedTuple):
    fields: Fields
    """NOW holds the state that it started from, and NEXT the new one."""
    numbers: Totals
    report: Report
    may_repair: bool
    """Whether an unphysical cell is worth repairing, which it is not if the step was too long to be stable."""


class StageCheck(Role):
    """Accepts a stage, or has it redone."""

    @abstractmethod
    def rejects(self, stage: FinishedStage, counts: Totals) -> bool:
        """Return whether the stage must be redone. It may add to the step's `counts`."""


class SplitStep(Role):
    """Changes the state apart from the integrator's stages, as operator splitting and filters do."""

    def begin_step(self, stepper: Stepper, state: Field, dt: float) -> Field:
        """Return the state that the first stage starts from. The one that is given must stay as it is."""
        return state

    @abstractmethod
    def finish_step(self, stepper: Stepper, state: Field, dt: float) -> Report | None:
        """Change the new state in place, and return the report of doing so, with the state's new speeds."""


class StepMeasure(Role):
    """Measures a step for a `StepController` to judge. The state before each of its stages is kept for this."""

    @abstractmethod
    def measure(self, stepper: Stepper, states: Sequence[Field], dt: float) -> Totals:
        """Return some numbers, given the state before each stage and then the new one."""


class Memory(Role):
    """Keeps something from step to step that follows from the state."""

    @abstractmethod
    def start(self, stepper: Stepper) -> None:
        """Called before the first step, and before the first one after the state has been replaced."""

    @abstractmethod
    def forget(self, stepper: Stepper) -> None:
        """Called when the state has been replaced."""

    def numbers(self, stepper: Stepper) -> Totals:
        """Return the values that some of its `constants` or `shared_numbers` have in the next stage."""
        return {}
