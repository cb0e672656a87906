"""Step controllers, which may shorten a step or have it taken again."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from typing import NamedTuple

from ..errors import PluginError
from ..tracebacks import location
from ..values.functions import minimum
from ..values.value import Data

ControlState = Mapping[str, Data]
"""The numbers that a controller keeps from step to step, by name."""


class Attempt(NamedTuple):
    """A step that is about to be taken, or that has just been."""

    time: Data
    """The time at which the step starts."""
    dt: Data
    """The length of the step."""
    allowed: Data
    """The length that the CFL number, or `time.dt`, would give it."""


class StepRefused(Exception):
    """A step controller raises this to make the run fail. `problem` says what went wrong, and `advice` what to do."""

    def __init__(self, problem: str, advice: str) -> None:
        super().__init__(problem, advice)
        self.problem = problem
        self.advice = advice


class StepController(ABC):
    """The base class of a controller, which may shorten each step or have it taken again. Write `propose`.

    The hook `igfw_step_controllers` offers it. Its methods must have no side effects: what it remembers goes in
    `state`, a dict of numbers that each method is given and returns. If they use `where` in place of `if`, then
    `igfw.differentiable` can call them too.
    """

    initial_state: ControlState = {}
    """The `state` at the start. Checkpoints keep its numbers by name, so the names must be unique in a run."""
    is_traceable = True
    """Whether its methods work on symbols."""

    @abstractmethod
    def propose(self, state: ControlState, attempt: Attempt) -> tuple[Data, ControlState]:
        """Return the length of the next step, and the new state. A length above `attempt.dt` is reduced to that."""

    def judge(self, state: ControlState, attempt: Attempt, totals: Mapping[str, Data]) -> tuple[Data, ControlState]:
        """Return `attempt.dt` to accept a step, or a shorter length to have it taken again; and the new state.

        `totals` has the peaks of each `Monitor`, and what each `StepMeasure` has found.
        """
        return attempt.dt, state


class Controllers:
    """Calls some controllers in turn. Their states are entries of `kept`, which every time loop carries along."""

    def __init__(self, controllers: Sequence[StepController], as_number: Callable[[Data], Data] = float) -> None:
        self._as_number = as_number
        self.members = list(controllers)
        self.initial_state: dict[str, Data] = {}
        for controller in self.members:
            if shared := self.initial_state.keys() & controller.initial_state.keys():
                raise PluginError(f"two step controllers keep a number called {min(shared)!r}. Rename one of them")
            self.initial_state |= controller.initial_state

    def propose(self, kept: MutableMapping[str, Data], attempt: Attempt) -> Data:
        for controller in self.members:
            dt = self._length_in(controller.propose(_state_of(controller, kept), attempt), controller, kept)
            attempt = attempt._replace(dt=minimum(dt, attempt.dt))
        return attempt.dt

    def judge(self, kept: MutableMapping[str, Data], attempt: Attempt, totals: Mapping[str, Data]) -> Data:
        shortest = attempt.dt
        for controller in self.members:
            dt = self._length_in(controller.judge(_state_of(controller, kept), attempt, totals), controller, kept)
            shortest = minimum(dt, shortest)
        return shortest

    def _length_in(self, answer: object, controller: StepController, kept: MutableMapping[str, Data]) -> Data:
        """Keep the state of a controller's answer, and return its length of the step."""
        if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], Mapping)):
            problem = "must return the length of the step and its state, as in `return dt, state`"
            raise PluginError(f"{location(type(controller))}: {type(controller).__name__} {problem}")
        dt, state = answer
        if undeclared := state.keys() - controller.initial_state.keys():
            problem = f"returned the number {min(undeclared)!r}, which is not in its `initial_state`"
            raise PluginError(f"{location(type(controller))}: {type(controller).__name__} {problem}")
        kept.update({name: self._as_number(value) for name, value in state.items()})
        return dt


def _state_of(controller: StepController, kept: Mapping[str, Data]) -> ControlState:
    return {name: kept.get(name, initial) for name, initial in controller.initial_state.items()}
