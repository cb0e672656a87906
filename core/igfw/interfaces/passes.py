"""A pass over the grid, described once for both the compiled and the NumPy engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from igfw.values.lane import Data
from igfw.values.line import Line
from igfw_plugins.engines.native.field import Field
from igfw_plugins.engines.native.program import Outcome


class Edge(Protocol):
    """One end of the lines. `data` has the axes (channel, plane, depth, line)."""

    side: int
    periodic: bool
    data: Field


class Access(Protocol):
    """How a pass's formulas reach the run's data."""

    def read(self, array: str, component: int) -> Data:
        """A field's value at each cell."""

    def number(self, name: str) -> Data:
        """A number that may change from one call to the next."""

    def on_edge(self, side: int, channel: int) -> Data:
        """A value of the boundary at one end of each line."""


@dataclass(frozen=True)
class Pass:
    """Formulas applied along one axis. `gather` gives the values that `body` needs ghost cells for."""

    body: Callable[[Access, Line, Sequence[Data]], Outcome]
    gather: Callable[[Access], Sequence[Data]] = lambda access: ()
    ghost: Callable[[Any, Sequence[Data], Sequence[Data], Callable[[int], Data]], Sequence[Data]] | None = None
    """From a boundary, the mirror cell, the edge cell and the boundary's channels, to the ghost cell."""
    axis: int | None = None
    """None for a pass that looks at no neighbours."""
    edges: Sequence[Edge] = ()
    ghosts: int = 0
    spacing: float = 1.0
    constants: Mapping[str, float] = field(default_factory=dict)
    """Numbers that the whole run keeps, but that should not be compiled in."""

    @property
    def periodic(self) -> bool:
        return bool(self.edges) and self.edges[0].periodic


class Runner(Protocol):
    """A pass that is ready to run on fields of one shape."""

    sums: list[str]
    peaks: list[str]

    def prepare(self) -> None:
        """Do the slow, one-time work."""

    def __call__(self, fields: Mapping[str, Field], numbers: Mapping[str, float]) -> np.ndarray:
        """Run it; return each line's sums and then peaks, with the axes (total, plane, line)."""
