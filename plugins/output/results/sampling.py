"""The variables at given positions, for probes and cuts alike.

They are interpolated linearly, an axis at a time, between the centres of the cells and across a periodic side. Beyond
the last centre before a wall or a side, they run to the value that the boundary has there.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from igfw import Case
from igfw.internals import SIDES, VELOCITIES, locating_plugin_errors, profiles_of, with_profiles
from igfw.plugin import Boundary, State, has_gas_waves, outer_speeds, sound_speed, where
from igfw.provisional import Block, points
from igfw_plugins.physics.equations.gas_physics import gas_physics
from igfw_plugins.support.execution.arrays import interpreting
from igfw_plugins.support.protocols.hydrostatic import BodyForce, force_of
from igfw_plugins.support.protocols.mesh_traits import bodies_of, cuts_cells, solid_walls

from .derived import reads_neighbours
from .variables import Variable

BESIDE_CUT_WALL = (
    "between a smooth wall and the nearest cells' centres, values are those of the cells. "
    "`igfw export --kind surface` gives the wall's own"
)
ROUND_OFF = 1e-9  # of a cell: a position this near to a centre or a face is taken to be on it


class _Place(NamedTuple):
    """Where a position lies along one axis."""

    position: float
    cells: range
    """The two cells around it; or one, if it is at that cell's centre or between that and a side."""
    offsets: tuple[float, ...]
    """How far the position is beyond the centre of each."""
    to_face: tuple[float, ...]
    """How far the face between the two, or the side, is beyond the centre of each."""

    def share(self, k: int) -> float:
        """Of the way from one of the centres to that face."""
        return self.offsets[k] / self.to_face[k]


class Sampler:
    """For one position along each of some axes. `block` holds the cells that it needs."""

    def __init__(self, case: Case, at: Mapping[int, float], variables: Mapping[str, Variable | None]) -> None:
        """`variables` must include the result's own. None stands for one that cannot be worked out again."""
        self._case = case
        self._variables = variables
        self._places = {axis: _place(case, axis, at[axis]) for axis in sorted(at)}
        ranges = (self._places[a].cells if a in at else range(count) for a, count in enumerate(case.grid.cells))
        self.block = Block(case.grid, tuple(ranges))
        self._owners = case.mesh.owners(self.block)
        self.has_gas = not self._owners.all()
        self.meets_boundary = False
        """Whether any of the values so far lay between a cell's centre and a wall or a side."""
        self.meets_cut_wall = False
        """Whether any lay between a centre and a smooth wall, and so is that of the nearest cell of gas."""

    @cached_property
    def held(self) -> list[str]:
        """The variables that keep the nearest cell's value up to a boundary, as their value there is not known."""
        return [
            name
            for name, variable in self._variables.items()
            if variable is None or reads_neighbours(self._case, variable)
        ]

    def sample(self, values: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
        """From values on (variable, z, y, x) of `block`: those at the position, and whether that is in a solid.

        Less than half a cell inside a solid, the values are those of its wall.
        """
        owners = self._owners
        at = {**self.block.coordinates(), "t": time}
        with np.errstate(all="ignore"):
            for axis, place in self._places.items():
                at[self._case.grid.axes[axis]] = place.position
                if len(place.cells) == 2:
                    values, owners = self._between_cells(axis, values, owners, at)
                elif place.offsets[0]:
                    values = self._to_side(axis, values, owners, at)
        if (bodies := bodies_of(self._case)) and bodies.cuts_cells:
            is_solid = np.broadcast_to(bodies.is_solid(at), owners.shape)
            self.meets_cut_wall |= bool((~is_solid & (owners != 0)).any())
            return values, is_solid
        return values, owners > 0

    def _between_cells(self, axis: int, values: np.ndarray, owners: np.ndarray, at: Any) -> tuple[Any, Any]:
        place = self._places[axis]
        pair = np.split(values, 2, -1 - axis)
        owned = np.split(owners, 2, -1 - axis)
        share = place.offsets[0] / (place.offsets[0] - place.offsets[1])
        result = np.where(pair[0] == pair[1], pair[0], (1 - share) * pair[0] + share * pair[1])
        if not owners.any():
            return result, owned[0]
        result = np.where(np.isnan(pair[0]), pair[1], np.where(np.isnan(pair[1]), pair[0], result))
        if cuts_cells(self._case):
            return result, np.maximum(*owned)
        owner = owned[place.share(0) > 1]
        for k in (0, 1):
            for number, wall in enumerate(solid_walls(self._case), 1):
                if (is_walled := (owned[k] == 0) & (owned[1 - k] == number)).any():
                    result = np.where(is_walled, self._towards(wall, axis, k, pair[k], is_walled, at), result)
            owner = np.where((owned[k] == 0) & (place.share(k) <= 1 + ROUND_OFF), 0, owner)
        return result, owner

    def _to_side(self, axis: int, values: np.ndarray, owners: np.ndarray, at: Any) -> np.ndarray:
        grid = self._case.grid
        side = self._places[axis].to_face[0] > 0
        left = owners == 0
        on_side = at | {grid.axes[axis]: grid.extents[axis][side]}
        for piece in getattr(self._case.boundary, f"{grid.axes[axis]}_{SIDES[side]}"):
            if (on_piece := left & (piece.where(**on_side) != 0 if piece.where else True)).any():
                values = np.where(on_piece, self._towards(piece.boundary, axis, 0, values, on_piece, at), values)
                left = left & ~on_piece
        return values

    def _towards(self, boundary: Boundary, axis: int, k: int, values: np.ndarray, used: np.ndarray, at: Any) -> Any:
        """The values at the position, from those of cell `k` of its place and from the boundary beside that cell."""
        physics = self._case.physics
        place = self._places[axis]
        named = dict(zip(self._variables, values, strict=True))
        pairs = zip(physics.primitive_names, physics.filler_state(), strict=True)
        cell = State((points(np.where(used, named[name], quiet)) for name, quiet in pairs), physics.variable_layout)
        at = at | {self._case.grid.axes[axis]: place.position - place.offsets[k] + place.to_face[k]}
        with locating_plugin_errors(), interpreting():
            state = self._at_boundary(boundary, cell, axis, place.to_face[k], at)
            flat = [0.0 * state] * state.dimensions
            widths = self._case.grid.spacing
            named |= {
                name: v.value(state, flat, widths) for name, v in self._variables.items() if v and name not in self.held
            }
        self.meets_boundary = True
        share = min(place.share(k), 1.0)
        return (1 - share) * values + share * np.array([np.broadcast_to(value, used.shape) for value in named.values()])

    def _at_boundary(self, boundary: Boundary, cell: State, axis: int, distance: float, at: Any) -> State:
        """The state at a face that lies `distance` beyond the centre of `cell`."""
        gas = self._case.gas
        side = int(distance > 0)

        def inward(state: State) -> State:
            return state.mirrored() if side else state

        options = {name: formula(**at) for name, formula in profiles_of(boundary).items()}
        if boundary.solid and all(name in options for name in VELOCITIES):  # a staircase slides along each of its steps
            options[VELOCITIES[axis]] = 0.0
        inside = inward(cell.rotated(axis))
        placed = with_profiles(boundary, self._case.physics.turned_inward(options, axis, side))
        ghost = self._case.physics.ghost(placed, inside, inside)
        if not has_gas_waves(gas):  # where every wave leaves, the boundary has no say
            is_leaving = outer_speeds(cell.rotated(axis), gas.along(axis))[1 - side] * (2 * side - 1) > 0
            at_face = 0.5 * (inside + ghost) if boundary.solid else where(is_leaving, inside, ghost)
            return inward(at_face).rotated(-axis)
        if not boundary.solid:  # where gas leaves faster than sound, the boundary has no say
            return inward(where(inside.u < -sound_speed(inside, gas), inside, ghost)).rotated(-axis)
        # The mean of 1 / rho, so that an isothermal wall has its own temperature exactly.
        wall = inward((0.5 * (inside + ghost)).replace(rho=2 / (1 / inside.rho + 1 / ghost.rho))).rotated(-axis)
        if not self._force or (formulas := self._force.expressions_along(axis)) is None:
            return wall
        push = self._force.push(axis, wall, lambda i: formulas[i](**at) if i in formulas else 0.0)
        return gas_physics(self._case).under_load(wall, np.nan_to_num(push, posinf=0, neginf=0) * distance)

    @cached_property
    def _force(self) -> BodyForce | None:
        return force_of(self._case)


def _place(case: Case, axis: int, position: float) -> _Place:
    grid = case.grid
    count = case.grid.cells[axis]
    low, high = grid.extents[axis]
    centres = grid.centres(axis)
    position, after = min(max(position, low), high), int(np.searchsorted(centres, position))
    nearest = int(np.abs(centres - position).argmin())
    if abs(position - centres[nearest]) <= ROUND_OFF * grid.widths(axis, nearest):
        return _Place(position, range(nearest, nearest + 1), (0.0,), (1.0,))
    if 0 < after < count:
        cells = range(after - 1, after + 1)
        around = centres[after - 1 : after + 1]
        face = grid.centres(axis, after - 0.5)
    elif case.is_periodic(axis):
        face = np.array(high if after else low)
        cells = range(count - 1, -1, 1 - count)
        around = face + np.array([centres[-1] - high, centres[0] - low])
    else:
        cells = range(nearest, nearest + 1)
        around = centres[[nearest]]
        face = np.array(high if after else low)
    return _Place(position, cells, tuple((position - around).tolist()), tuple((face - around).tolist()))
