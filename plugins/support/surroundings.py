"""What a source may ask beside the state. `igfw.plugin` offers these functions."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, NamedTuple

from igfw.internals import TraceError, holding
from igfw.plugin import Conserved, Value, Vector
from igfw.provisional import each


class Surroundings(NamedTuple):
    mean: Callable[[Value], Value]
    dt: Value
    others: Conserved | None
    position: Callable[[], Vector]


_surroundings: ContextVar[Surroundings] = ContextVar("surroundings")


def surrounded_by(surroundings: Surroundings) -> AbstractContextManager[object]:
    return holding(_surroundings, surroundings)


def domain_mean(values: Any) -> Any:
    """In a source, the mean over all the gas at this stage. It has the same bits on any number of ranks."""
    return each(_present("domain_mean").mean, values)


def position() -> Vector:
    """Return the coordinates of the cell's centre, as a `Vector`. Call it only in the `rate` of a source."""
    return _present("position").position()


def time_step() -> Value:
    """Return the length of the current time step. Call it only in the `rate` of a source."""
    return _present("time_step").dt


def other_rates() -> Conserved:
    """Return the rate of change of the conserved variables from the fluxes, `[source]` and the sources listed earlier.

    Call it only in the `rate` of a source that is not stiff.
    """
    if (others := _present("other_rates").others) is None:
        raise TraceError("a stiff source is solved apart from the other rates, so it cannot call other_rates")
    return others


def _present(caller: str) -> Surroundings:
    try:
        return _surroundings.get()
    except LookupError:
        also = ", or the `value` of a quantity" if caller == "domain_mean" else ""
        raise TraceError(f"{caller} can be used only in the `rate` of a source{also}") from None
