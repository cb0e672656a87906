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
    """What a `DynamicBoundary` is told about one point of its side of the domain.

    Every vector is rotated so that its first component, such as `edge.u`, points into the domain.
    """

    edge: State
    """The state of the cell next to the boundary."""
    mirror: State
    """The state of the cell that lies as far inside the domain as the ghost cell lies outside."""
    gradients: Sequence[State]
    """The derivatives of the state at the edge cell: inwards first, and then along the side."""
    distance: Value
    """The distance from the centre of the edge cell to the centre of the ghost cell."""
    length: float
    """The length of the domain, normal to the side."""
    memory: Any = ()
    """What `start`, or the latest call of `remember`, returned."""
    breadth: float = math.inf
    """The shortest length of the domain along the side."""
    areas: Any = 1.0
    """The relative areas of the side's faces. Only `start` and `remember` get them, as an array like their values."""


Completion = Callable[[Side], Side]
in_a_run: ContextVar[Iterator[Completion] | None] = ContextVar("in_a_run", default=None)
"""While a run makes a side's ghost cells: for each of its dynamic pieces in turn, what fills in the `Side`."""


class DynamicBoundary(Boundary):
    """The base of a boundary that reads derivatives, or keeps a memory at each point of its side between steps.

    Write `outside`, which gives the ghost cells. For a memory, write `start` and `remember` too.
    """

    is_interface: ClassVar[bool] = True
    reads_gradients: ClassVar[bool] = False
    """Set it if `outside` reads `side.gradients`, which must then be found at every stage. Other methods always may."""

    remembers_every: ClassVar[int] = 1
    """`remember` is called once in this many steps, with their total length. Raise it if the memory changes slowly."""

    def needs_memory(self, case: Case) -> bool:
        """Return False if the boundary needs neither memory nor derivatives in this case, and so is a plain one."""
        return True

    def start(self, side: Side, gas: Gas) -> Any:
        """Return the initial memory: a value, or a `Vector` or a tuple of values. Checkpoints store the memory."""
        return ()

    def remember(self, side: Side, dt: float, gas: Gas) -> Any:
        """Return the new memory after a time `dt`. `side` holds the latest state and the old memory."""
        return side.memory

    @abstractmethod
    def outside(self, side: Side, gas: Gas) -> State:
        """Return the state of a ghost cell, with `u` pointing into the domain."""

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        side = flat_side(edge, mirror)
        pieces = in_a_run.get()
        with holding(in_a_run, None):
            side = next(pieces)(side) if pieces else side._replace(memory=self.start(side, gas))
            return self.outside(side, gas)


def flat_side(edge: State, mirror: State) -> Side:
    """For trying a boundary outside a run."""
    return Side(edge, mirror, [0.0 * edge] * edge.dimensions, 0.0, 1.0)
