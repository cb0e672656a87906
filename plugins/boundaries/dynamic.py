"""The base of boundaries that need derivatives or a memory. `igfw.plugin` offers it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, ClassVar, NamedTuple

from igfw import Case
from igfw.internals import holding
from igfw.plugin import Boundary, Gas, State, Value


class Side(NamedTuple):
    """What a boundary knows at a point of its side. Every vector is turned so that its first part points inwards."""

    edge: State
    """The cell at the edge."""
    mirror: State
    """The cell that lies as deep inside as the ghost cell does outside."""
    gradients: Sequence[State]
    """At the edge, each variable's derivative in the direction of each of the velocity's components."""
    distance: Value
    """From the centre of the cell at the edge to that of the ghost cell."""
    length: float
    """The grid's, across the side."""
    memory: Any = ()
    """What `start` or the last `remember` returned."""
    breadth: float = math.inf
    """The grid's least length along the side."""
    areas: Any = 1.0
    """In proportion to those of the side's faces.

    Only `start` and `remember` have them, as arrays like their values.
    """


Completion = Callable[[Side], Side]
in_a_run: ContextVar[Iterator[Completion] | None] = ContextVar("in_a_run", default=None)
"""While a run makes a side's ghost cells: for each of its dynamic pieces in turn, what fills in the `Side`."""


class DynamicBoundary(Boundary):
    """A boundary that reads derivatives, or that keeps values at each point of its side from one step to the next."""

    is_interface: ClassVar[bool] = True
    reads_gradients: ClassVar[bool] = False
    """Whether `outside` reads them, so that they must be found at every stage. The other methods always may."""

    remembers_every: ClassVar[int] = 1
    """After how many steps `remember` is called, with their whole length. More saves time, if the memory is slow."""

    def needs_memory(self, case: Case) -> bool:
        """False if, in this `Case`, it is a plain boundary."""
        return True

    def start(self, side: Side, gas: Gas) -> Any:
        """The memory at the start: a value, or a Vector or a tuple of them. A checkpoint keeps it."""
        return ()

    def remember(self, side: Side, dt: float, gas: Gas) -> Any:
        """The memory after a step of this length, from the state at its end."""
        return side.memory

    @abstractmethod
    def outside(self, side: Side, gas: Gas) -> State:
        """A ghost cell's state."""

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        side = flat_side(edge, mirror)
        pieces = in_a_run.get()
        with holding(in_a_run, None):
            side = next(pieces)(side) if pieces else side._replace(memory=self.start(side, gas))
            return self.outside(side, gas)


def flat_side(edge: State, mirror: State) -> Side:
    """For trying a boundary outside a run."""
    return Side(edge, mirror, [0.0 * edge] * edge.dimensions, 0.0, 1.0)
