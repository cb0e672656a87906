"""The part of the pressure on a line that bears the weight of the gas. A reconstruction is given only the rest.

That rest is level in gas at rest, however the density varies, so any reconstruction finds it exactly at the faces.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

from igfw import Case
from igfw.plugin import Faces, Limited, Line, Scheme, State, Value, checked, shift, where
from igfw.provisional import Data, Expression, Layout

if TYPE_CHECKING:
    from igfw.plugin import Gas

CELL_WEIGHTS = "weights"
"""The field that a case has if its gas has weight. It holds a `CellWeight` for each axis along which a force acts.

A line along such an axis is supplied with that under the same name.
"""


class CellWeight(NamedTuple):
    """What is known of a cell's weight along one axis."""

    excess_pressure: Value
    """The pressure without its hydrostatic part."""
    share: Value
    """How much of the hydrostatic part is taken out. It is 1, but in a line whose gas is far too cold to be at rest."""
    force: Value
    """Per unit volume."""
    force_slope: Value
    low_rise: Value
    """By how much the hydrostatic pressure rises from the low face to the centre."""
    high_rise: Value
    """The same from the centre to the high face."""


class Hydrostatic(NamedTuple):
    """The hydrostatic pressure, up to a constant that keeps it from being positive."""

    at_cells: Value
    at_faces: Value

    def removed(self, cells: State) -> State:
        return cells.replace(p=cells.p - self.at_cells)

    def restored(self, faces: Faces) -> Faces:
        return Faces(*(side.replace(p=side.p + self.at_faces) for side in faces))


class BodyForce(Protocol):
    """A force that walls must bear, by a slope in the pressure of their ghost cells."""

    def expressions_along(self, axis: int) -> dict[int, Expression] | None:
        """The numbered expressions in the force along an axis, or None if there is no such force."""

    def push(self, axis: int, state: State, expression: Callable[[int], Data]) -> Data:
        """The force per unit volume, given the values of those expressions."""


def force_of(case: Case) -> BodyForce | None:
    """Return the force that the case's table `[source]` exerts, if it has one."""
    table = getattr(case, "source", None)
    return table.body_force(case) if table else None


@runtime_checkable
class Weighs(Protocol):
    weighed_axes: Mapping[int, int]


def weighed_axes(layout: Layout) -> Mapping[int, int]:
    """Return the axes along which the gas is weighed, each with the first of its components in CELL_WEIGHTS."""
    return next((term.weighed_axes for term in layout.playing(Weighs)), {})


def hydrostatic_on(line: Line, cells: State) -> Hydrostatic | None:
    """Return the hydrostatic part of the cells' pressure, if a force acts along the line."""
    weight: CellWeight | None = (line.supplied or {}).get(CELL_WEIGHTS)
    if weight is None:
        return None
    at_cells = weight.share * (cells.p - weight.excess_pressure)
    from_below = at_cells + weight.share * weight.high_rise
    from_above = shift(at_cells - weight.share * weight.low_rise, 1)
    lacks_below, lacks_above = line.walls or (False, False)
    if not line.periodic:
        lacks_below = (line.index < 0) | lacks_below
        lacks_above = (line.index >= line.last_index) | lacks_above
    at_faces = where(lacks_below, from_above, where(lacks_above, from_below, 0.5 * (from_below + from_above)))
    return Hydrostatic(at_cells, at_faces)


def balanced_faces(cells: State, scheme: Scheme, line: Line, gas: Gas) -> tuple[Faces, Limited]:
    """The states of the scheme's reconstruction, and what its limiter makes of them."""
    hydrostatic = hydrostatic_on(line, cells)
    # A reconstruction that looks across the line takes a step in time itself, for which it needs the true pressure.
    if hydrostatic is None or getattr(scheme.recon, "gradient_across", None):
        return _faces(cells, scheme, line, gas)
    unlimited, limited = _faces(hydrostatic.removed(cells), scheme, line, gas)
    fallback = None if limited.fallback is None else hydrostatic.restored(limited.fallback)
    return hydrostatic.restored(unlimited), Limited(hydrostatic.restored(limited.faces), limited.taken_over, fallback)


def _faces(cells: State, scheme: Scheme, line: Line, gas: Gas) -> tuple[Faces, Limited]:
    unlimited = checked(scheme.recon.states, cells, line, gas)
    return unlimited, checked(scheme.limiter.limit, unlimited, cells, line, gas)
