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
    """The role that runs passes of its own in each stage.

    They run before the sweeps, or after them if its phase is `Phase.UPDATE`.
    """

    @abstractmethod
    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> Report | None:
        """Run its passes on the state in `fields[NOW]`. `redoing` is True if the stage is being redone.

        It may enter its `shared_numbers` in `numbers`. It may return a `Report`, whose peaks and integrals are added to
        the stage's.
        """


class FinishedStage(NamedTuple):
    """A stage that has been computed, and that a `StageCheck` may still reject."""

    fields: Fields
    """The fields by name. `NOW` holds the state that the stage started from, and `NEXT` the new one."""
    numbers: Totals
    """The numbers that its formulas read, such as `dt`."""
    report: Report
    """Its counts and peaks. The count `bad_cells` is the number of unphysical cells."""
    may_repair: bool
    """Whether an unphysical cell is worth repairing, which it is not if the step was too long to be stable."""


class StageCheck(Role):
    """The role that accepts each stage, or has it redone."""

    @abstractmethod
    def rejects(self, stage: FinishedStage, counts: Totals) -> bool:
        """Return whether the stage must be redone. It may add to the step's `counts`.

        Before it returns True, it must change something that the sweeps read, or the result will be the same.
        """


class SplitStep(Role):
    """The role that changes the state before or after the Runge–Kutta stages, as operator splitting and filters do."""

    def begin_step(self, stepper: Stepper, state: Field, dt: float) -> Field:
        """Return the field that the first stage starts from. It must not change `state`, as the step may be retried."""
        return state

    @abstractmethod
    def finish_step(self, stepper: Stepper, state: Field, dt: float) -> Report | None:
        """Change the new `state` in place. Return the `Report` of that pass, with the new speeds as peaks, or None."""


class StepMeasure(Role):
    """The role that measures a whole step, such as its error, for a `StepController` to judge."""

    @abstractmethod
    def measure(self, stepper: Stepper, states: Sequence[Field], dt: float) -> Totals:
        """Return its measures by name. `states` has the state before each stage, and then the new one."""


class Memory(Role):
    """The role that keeps values from step to step which depend on the history of the state."""

    @abstractmethod
    def start(self, stepper: Stepper) -> None:
        """Called before the first step, and before the first one after the state has been replaced."""

    @abstractmethod
    def forget(self, stepper: Stepper) -> None:
        """Called when the state has been replaced."""

    def numbers(self, stepper: Stepper) -> Totals:
        """Return the values that some of its `constants` or `shared_numbers` have in the next stage."""
        return {}
