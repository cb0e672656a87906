"""Which variables a case has."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Phase(NamedTuple):
    """A stiffened gas, whose internal energy per unit volume is `slope` * p + `offset`."""

    name: str
    slope: float
    offset: float


class Makeup(NamedTuple):
    dimensions: int
    fluids: tuple[Phase, ...] = ()
    """None for an ideal gas."""
    scalars: tuple[str, ...] = ()

    @property
    def shares(self) -> int:
        """How many fluids have fractions of their own. The last one takes the rest."""
        return max(len(self.fluids) - 1, 0)

    @property
    def flow(self) -> Makeup:
        return self._replace(scalars=())

    def length(self, is_conserved: bool) -> int:
        return self.dimensions + 2 + 2 * self.shares + len(self.scalars) + (is_conserved and self.shares > 0)


_ambient: ContextVar[Makeup | None] = ContextVar("makeup", default=None)


@contextmanager
def made_of(makeup: Makeup) -> Iterator[None]:
    """While a plugin runs, so that a state that it builds from a list of parts gets the case's variables."""
    token = _ambient.set(makeup)
    try:
        yield
    finally:
        _ambient.reset(token)


def makeup_for(length: int, is_conserved: bool) -> Makeup:
    ambient = _ambient.get()
    return ambient if ambient and ambient.length(is_conserved) == length else Makeup(length - 2)


def flow_in(dimensions: int) -> Makeup:
    ambient = _ambient.get()
    return ambient.flow if ambient and ambient.dimensions == dimensions else Makeup(dimensions)
