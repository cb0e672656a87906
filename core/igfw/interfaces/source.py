from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from igfw_plugins.equations.relations import Gas

from ..errors import TraceError
from ..values.value import Value
from ..values.vector import Vector, each
from .base import Plugin
from .state import Conserved, State


class Source(Plugin):
    """A term on the right of the equations. Options of type `Profile` hold their values at the cell in `rate`."""

    kind = "source"

    @abstractmethod
    def rate(self, state: State, gas: Gas) -> Conserved:
        """What is added per unit volume and time, on the grid's own axes."""

    def check_case(self, case: Any) -> str | None:
        """The reason why it cannot serve this `Case`, if there is one."""
        return None


class Surroundings(NamedTuple):
    mean: Callable[[Value], Value]
    dt: Value
    others: Conserved
    position: Callable[[], Vector]


_surroundings: ContextVar[Surroundings] = ContextVar("surroundings")


@contextmanager
def surrounded_by(surroundings: Surroundings) -> Iterator[None]:
    token = _surroundings.set(surroundings)
    try:
        yield
    finally:
        _surroundings.reset(token)


def domain_mean(values: Any) -> Any:
    """In a source, the mean over all the gas at this stage. It has the same bits on any number of ranks."""
    return each(_present("domain_mean").mean, values)


def position() -> Vector:
    """In a source, the cell's coordinates."""
    return _present("position").position()


def time_step() -> Value:
    """In a source, the length of the step in hand."""
    return _present("time_step").dt


def other_rates() -> Conserved:
    """In a source, the rate of change from the fluxes, `[source]` and the sources that are listed before it."""
    return _present("other_rates").others


def _present(caller: str) -> Surroundings:
    try:
        return _surroundings.get()
    except LookupError:
        raise TraceError(f"{caller} can be used only in the `rate` of a source") from None
