"""What the passes along an axis share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from igfw_plugins.equations.relations import primitive
from igfw_plugins.geometry.metric import Metric
from igfw_plugins.geometry.mirror_cells import CRAMPED, SOLIDS

from ..case.model import Case
from ..interfaces.passes import Access, Outcome, Pass
from ..interfaces.state import Conserved, State
from ..values.functions import shift
from ..values.lane import Data
from ..values.line import Line
from ..values.vector import flatten, refill
from .edges import SOLID, Channels, Edge
from .layout import NOW, Layout


class Padded(NamedTuple):
    own: Any
    owner: Data
    """If there are solids, the cell's number in SOLIDS."""
    cramped: Data
    """If there are solids, the cell's mark in CRAMPED."""
    narrowness: tuple[Data, ...]
    """1 / spacing, for each of the other axes that is stretched."""


class Along(ABC):
    """Gathers a bundle of values at each cell, gives it ghost cells, and works on the whole line.

    Unless a subclass says otherwise, the bundle is the state, turned so that `u` runs along the line.
    """

    def __init__(self, case: Case, layout: Layout, edges: Sequence[Edge]) -> None:
        self.case, self.layout, self.edges, self.axis = case, layout, edges, edges[0].axis
        self.metric = Metric(case.grid, self.axis)
        self.others = [(self.axis + k) % case.grid.dimensions for k in range(1, case.grid.dimensions)]
        """The other axes, in the order of the velocity's components."""
        self._stretched = [axis for axis in self.others if axis in layout.metric_slots]

    def gather(self, access: Access) -> Any:
        return self.beyond_walls(access, self.cells(access))

    def ghost(self, edge: Edge, mirror: Any, nearest: Any, channels: Channels) -> Any:
        return edge.ghost(mirror, nearest, channels)

    @abstractmethod
    def body(self, access: Access, line: Line, padded: Padded) -> Outcome: ...

    def variables(self, access: Access) -> Conserved:
        return self.case.physics.variables(lambda i: access.read(NOW, i)).rotated(self.axis)

    def cells(self, access: Access) -> State:
        return primitive(self.variables(access), self.case.gas)

    def beyond_walls(self, access: Access, cells: State) -> State:
        return self.layout.walls.ghosts(access, self.axis, cells) if self.case.solids else cells

    def per_length(self, access: Access, padded: Padded, axis: int) -> Data:
        """1 / spacing, along one of the other axes."""
        is_stretched = axis in self._stretched
        return padded.narrowness[self._stretched.index(axis)] if is_stretched else self.layout.per_length(access, axis)

    def end_faces(self, access: Access, line: Line, channel: int, ever: Sequence[bool]) -> tuple[Data, Data]:
        """For each end, the face at which one of the boundary's traits holds."""
        low, high = (
            (line.index == face) & (access.on_edge(side, channel) > 0) if ever[side] else False
            for side, face in enumerate((-1, line.last_index))
        )
        return low, high

    def recipe(self) -> Pass:
        shape: list[Padded] = []

        def gather(access: Access) -> list[Data]:
            owner, cramped = (access.read(name, self.axis) if self.case.solids else () for name in (SOLIDS, CRAMPED))
            narrowness = tuple(self.layout.per_length(access, axis) for axis in self._stretched)
            shape[:] = [Padded(self.gather(access), owner, cramped, narrowness)]
            return flatten(shape[0])

        def ghost(edge: Edge, mirror: Sequence[Data], nearest: Sequence[Data], channels: Channels) -> list[Data]:
            deep, outermost = refill(shape[0], mirror), refill(shape[0], nearest)
            own = self.ghost(edge, deep.own, outermost.own, channels)
            return flatten((deep if edge.periodic else outermost)._replace(own=own))

        def body(access: Access, line: Line, values: Sequence[Data]) -> Outcome:
            padded = refill(shape[0], values)
            return self.body(access, self._placed(access, line, padded), padded)

        case = self.case
        spacing = case.grid.spacing[self.axis]
        return Pass(body, gather, ghost, self.axis, self.edges, case.scheme.ghosts, spacing, self.layout.constants)

    def _placed(self, access: Access, line: Line, padded: Padded) -> Line:
        walled = [edge.has_wall for edge in self.edges]
        walls = self.end_faces(access, line, SOLID, walled) if any(walled) else None
        if self.case.solids:
            here, beyond = padded.owner != 0, shift(padded.owner, 1) != 0
            low, high = walls or (False, False)
            walls = (here & ~beyond) | low, (~here & beyond) | high
        sideways = (
            1 / self.per_length(access, padded, axis) if axis in self._stretched else access.number(f"spacing{axis}")
            for axis in self.others
        )
        line, dt = self.metric.spaced(line), access.number("step")
        return replace(line, axis=self.axis, dt=dt, sideways=tuple(sideways), walls=walls)
