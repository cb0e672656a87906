"""The part of the pressure on a line that bears the weight of the gas. A reconstruction is given only the rest.

That rest is level in gas at rest, however the density varies, so any reconstruction finds it exactly at the faces.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from igfw.plugin import Faces, Gas, Limited, Line, Scheme, State, Value, checked

CELL_WEIGHTS = "weights"
"""The field that a case has if its gas has weight. It holds a `CellWeight` for each axis along which a force acts."""
HYDROSTATIC = "hydrostatic"
"""The name under which a line is supplied with its `Hydrostatic`."""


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


def weighed_axes(layout: Any) -> Mapping[int, int]:
    """The axes along which the gas is weighed, each with the first of its components in the field CELL_WEIGHTS."""
    return next((term.weighed_axes for term in layout.terms if hasattr(term, "weighed_axes")), {})


def hydrostatic_on(line: Line) -> Hydrostatic | None:
    return (line.supplied or {}).get(HYDROSTATIC)


def balanced_faces(cells: State, scheme: Scheme, line: Line, gas: Gas) -> tuple[Faces, Limited]:
    """The states of the scheme's reconstruction, and what its limiter makes of them."""
    hydrostatic = hydrostatic_on(line)
    # A reconstruction that looks across the line takes a step in time itself, for which it needs the true pressure.
    if hydrostatic is None or getattr(scheme.recon, "gradient_across", None):
        return _faces(cells, scheme, line, gas)
    unlimited, limited = _faces(hydrostatic.removed(cells), scheme, line, gas)
    fallback = None if limited.fallback is None else hydrostatic.restored(limited.fallback)
    return hydrostatic.restored(unlimited), Limited(hydrostatic.restored(limited.faces), limited.taken_over, fallback)


def _faces(cells: State, scheme: Scheme, line: Line, gas: Gas) -> tuple[Faces, Limited]:
    unlimited = checked(scheme.recon.states, cells, line, gas)
    return unlimited, checked(scheme.limiter.limit, unlimited, cells, line, gas)
