"""How the shape of the domain enters the formulas. These classes are a plain box; a plugin may give subclasses."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..interfaces.gradient import Gradient
from ..interfaces.passes import Access, Outcome, Pass, Runner
from ..interfaces.state import Flux, State
from ..values.functions import shift
from ..values.line import Line
from ..values.value import Data
from ..values.vector import Vector
from .executor import Executor
from .ranks import Components
from .terms import OnLine, Term


class Metric:
    """The spacing along one axis."""

    is_stretched = False

    def spaced(self, line: Line) -> Line:
        """The line with this axis's spacing, at its cells and at its faces."""
        return line

    def per_cell(self, line: Line) -> Data:
        """1 / spacing."""
        return 1 / line.spacing

    def per_face(self, line: Line) -> Data:
        """1 / spacing, at the face after each cell."""
        return 1 / line.spacing

    def volumes(self, line: Line) -> Data | None:
        """In proportion to those of the line's cells, or None if they are all alike."""
        return None

    def divided(self, undivided: Data, line: Line, order: int) -> Data:
        """A flux of this order that was taken on the cells' index, over the spacing."""
        return undivided * self.per_face(line)


class Geometry(Term):
    """A case has one, which is this unless a term that `igfw_terms` gives is of this class."""

    rank = 0

    def runner(self, executor: Executor, recipe: Pass, reads: Components) -> Runner:
        """Make a runner that is also given the geometry's own fields. It `reads` some others at a cell's neighbours."""
        return executor.runner(recipe)

    def metric(self, axis: int) -> Metric:
        return Metric()

    def per_length(self, access: Access, axis: int, marks: Any = None) -> Data:
        """1 / spacing at each cell. A pass along another axis gives its `marks`."""
        return 1 / access.number(f"spacing{axis}")

    def per_crossing(self, access: Access, axis: int) -> Data:
        """The same for the time step. It is more in a cell whose faces are large for its volume."""
        return self.per_length(access, axis)

    def emptied(self, access: Access, values: Data, filling: Data = 0.0) -> Data:
        """The values, with `filling` in the cells that hold no gas."""
        return values

    def weighted(self, access: Access, value: Data) -> Data:
        """A value as it enters a sum over the gas, in which a cell of the mean volume counts once."""
        return value

    def beyond_walls(self, access: Access, axis: int, cells: State) -> State:
        """The cells, with ghost cells in place of those that hold no gas."""
        return cells

    def changes_beyond_walls(self, access: Access, axis: int, cells: State, changes: tuple[Vector, ...]) -> Any:
        """The same for the velocity's changes across the line, given the cells as they were read."""
        return changes

    def derivative(self, slope: Data, values: Data, marks: Any) -> Data:
        """The undivided derivative of some values: the scheme's `slope`, or another where its stencil has no room."""
        return slope

    def viscous_flux(self, flux: Flux, with_gradient: Callable[[Gradient], Flux], marks: Any) -> Flux:
        """The same for the viscous flux, which can be taken again with another gradient."""
        return flux

    def insulated_faces(self, marks: Any) -> list[Data]:
        """Conditions that hold at the faces inside the box through which no energy may pass."""
        return []

    def shut_faces(self, marks: Any) -> Data:
        """Where the face after a cell does not join two cells of gas inside the box."""
        return False

    def hoop_curvatures(self, on: OnLine) -> list[Data]:
        """1 / r at the cells, once for each direction that goes round an axis."""
        return []

    def balance(self, flux: Flux, sweep: Any, on: OnLine) -> Flux:
        """What the faces across the line bring into each cell, per unit of its volume over its spacing."""
        return shift(flux, -1) - flux

    def net_inflow(self, at_low_face: Data, at_high_face: Data, on: OnLine) -> Data:
        """The same for a flux of which each cell has values of its own at its two faces."""
        return at_low_face - at_high_face

    def swept(self, outcome: Outcome, flux: Flux, on: OnLine) -> None:
        """Leave the cells that hold no gas out of a sweep's counts and peaks, and add the `integrals`."""
