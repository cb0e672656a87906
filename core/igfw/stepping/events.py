"""Tells a simulation's observers what happens."""

from __future__ import annotations

import inspect
import json
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..discretisation.ranks import INTERRUPTIONS
from ..errors import PluginError, brief
from ..interfaces.observer import Observer
from ..tracebacks import locating_plugin_errors, location

if TYPE_CHECKING:
    from .simulation import Simulation

EVENTS = ("set_up", "restore", "start", "next_time", "step", "observe", "record", "save", "end", "report")
"""The methods of `Observer` and of its protocols, in the order in which a resumed run first calls them."""


class Events:
    def __init__(self, simulation: Simulation, observers: Sequence[Observer]) -> None:
        self._simulation = simulation
        self.observers = sorted(observers, key=lambda observer: observer.priority)
        active = [observer for observer in self.observers if simulation.options.is_run or not observer.only_in_runs]
        self.listeners = {event: _having(event, active) for event in EVENTS}
        self.listeners["set_up"] = _having("set_up", self.observers)
        self.failure: BaseException | None = None
        """What an observer raised in the course of a run. It ends the run once the step has been recorded."""

    def send(self, event: str, *args: Any) -> list[Any]:
        """Call each observer that has a method for this event, and return what they return."""
        results = []
        for observer in self.listeners[event]:
            if observer.knows_ranks:
                results.append(getattr(observer, event)(self._simulation, *args))
            else:
                results.append(self._guarded(observer, event, args))
        return results

    def gather(self, event: str, given: dict[str, Any]) -> dict[str, Any]:
        """Add the columns, or the entries of the summary, that the observers return."""
        for observer, found in zip(self.listeners[event], self.send(event), strict=True):
            if found and not given.keys().isdisjoint(found):
                problem = (
                    f"{min(given.keys() & found)!r}, a name that igfw or another observer already uses. Choose "
                    "another name"
                )
                self.failure = self.failure or PluginError(f"an observer's `{event}` returned {problem}")
                found = found if observer.knows_ranks else None
            given |= found or {}
        return given

    def _guarded(self, observer: Observer, event: str, args: Sequence[Any]) -> Any:
        simulation = self._simulation
        method = getattr(observer, event)
        try:
            with simulation.showing_whole_grid(), simulation.ranks.together(), locating_plugin_errors():
                return _checked(method, method(simulation, *args))
        except INTERRUPTIONS as error:
            if event in ("set_up", "restore", "start"):
                raise
            self.failure = self.failure or error
            return math.inf if event == "next_time" else None


def _having(event: str, observers: Sequence[Observer]) -> list[Observer]:
    """Return those that have a method of their own for an event. Small runs would feel the calls to the others."""
    methods = ((observer, getattr(type(observer), event, None)) for observer in observers)
    usual = getattr(Observer, event, None)
    return [observer for observer, method in methods if inspect.isfunction(method) and method is not usual]


def _checked(method: Any, result: Any) -> Any:
    if result is None or method.__name__ not in ("observe", "end"):
        return result
    try:
        if method.__name__ == "end":
            return json.loads(json.dumps(dict(result), default=lambda array: array.tolist()))
        if all(re.fullmatch(r"[^\W\d][\w. -]*", name) for name in result):  # which keeps the CSV file whole
            return {name: float(value) for name, value in result.items()}
    except (AttributeError, TypeError, ValueError):
        pass
    wanted = "numbers, under names of letters, digits and _" if method.__name__ == "observe" else "what JSON can hold"
    raise PluginError(
        f"{location(method)}: `{method.__name__}` must return None or a dict of {wanted}: {brief(result)}"
    )
