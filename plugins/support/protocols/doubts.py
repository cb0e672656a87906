"""How a term or a step controller tells the user, at the end of a run, not to trust the result."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from igfw.provisional import Stepper


@runtime_checkable
class HasDoubts(Protocol):
    def warnings(self, stepper: Stepper) -> list[str]:
        """Return what the user should know."""


def doubts_of(stepper: Stepper) -> list[str]:
    everyone = [*stepper.layout.players, *stepper.controllers.members]
    return [message for one in everyone if isinstance(one, HasDoubts) for message in one.warnings(stepper)]
