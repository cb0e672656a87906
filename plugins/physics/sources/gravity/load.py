"""The ghost cells of a side that a force pushes the gas against. They need a slope in pressure to bear it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from igfw import Case
from igfw.internals import PIECE, WALL, Channels, GridSide, Piece
from igfw.plugin import State, minimum, scales, where
from igfw.provisional import Data, points
from igfw_plugins.physics.equations.gas_physics import gas_physics
from igfw_plugins.support.protocols.hydrostatic import BodyForce, CellWeight

from .open_sides import starts_unsupported

PRESSURES = ("p", "total_pressure")
"""The options that say which pressure a side holds."""


class LoadedSide:
    """A wall's mirror image, and the one state that an open side gives, are continued as gas at rest would be.

    Such an open piece is *continued*: it acts at the centre of the cell at the edge. Any other piece, such as `fixed`
    with a profile, says itself what each ghost cell holds.
    """

    def __init__(self, case: Case, side: GridSide, force: BodyForce) -> None:
        self._case = case
        self._side = side
        self._force = force
        grid = case.grid
        self._name = grid.axes[side.axis]
        self._pushing = force.expressions_along(side.axis) or {}
        self._distance, self._is_continued, self._to_side = side.new_channels(3)
        self._channels = dict(zip(self._pushing, side.new_channels(len(self._pushing)), strict=True))
        self.is_steady = not any("t" in formula.variables for formula in self._pushing.values())

        self._edge_cell = grid.cells[side.axis] - 1 if side.side else 0
        self._at_edge = float(grid.centres(side.axis, [self._edge_cell])[0])
        self._at_side = grid.extents[side.axis][side.side]
        self._continued_pieces = [number for number, piece in enumerate(side.pieces) if self._can_continue(piece)]
        side.option_places |= dict.fromkeys(self._continued_pieces, self._at_edge)

    def set_time(self, time: float, channels: Sequence[np.ndarray]) -> None:
        block = self._side.block
        axis = self._side.axis
        at = block.coordinates()
        is_wall = channels[WALL]
        is_continued = np.isin(channels[PIECE], self._continued_pieces)
        inwards = -1 if self._side.side else 1
        mirror = block.along(axis, range(self._edge_cell, self._edge_cell + inwards * len(block.ranges[axis]), inwards))
        distance = at[self._name] - np.where(is_wall, mirror.coordinates()[self._name], self._at_edge)
        at[self._name] = np.where(is_wall | is_continued, self._at_side, at[self._name])
        values = (np.nan_to_num(formula(**at, t=time), posinf=0, neginf=0) for formula in self._pushing.values())
        self._side.write(self._distance, [distance, is_continued, np.array(self._at_side - self._at_edge), *values])

    def ghost(self, usual: Callable[..., State], edge: State, channels: Channels) -> State:
        physics = gas_physics(self._case)
        distance = channels(self._distance)
        ghost = usual(channels=self._with_pressures_at_edge(edge, channels))
        if self._side.has_wall:
            push = self._push(ghost.replace(velocity=edge.velocity), channels)
            ghost = physics.under_load(ghost, push * distance * channels(WALL))
        if self._continued_pieces:
            # The gas outside may be far thinner than that at the edge, and must then fall in proportion.
            continued = self._continued(edge, channels)
            gas = self._case.gas
            rise = (continued.p - edge.p) * minimum(scales(ghost, gas).p / scales(edge, gas).p, 1.0)
            ghost = ghost.replace(rho=ghost.rho * (continued.rho / edge.rho), p=ghost.p + rise)
        return ghost

    def ghost_excess_pressure(
        self, ghost: State, edge: State, mirror: CellWeight, nearest: CellWeight, channels: Channels
    ) -> Data:
        """A ghost cell's pressure without its hydrostatic part."""
        distance = channels(self._distance)
        # The mean of a parabola with the edge's force and slope, and the ghost cell's force.
        force = (2 * nearest.force + self._push(ghost, channels)) * (1 / 3) + nearest.force_slope * distance * (1 / 6)
        at_rest = where(channels(self._is_continued) > 0, self._continued(edge, channels).p, edge.p + force * distance)
        return where(channels(WALL) > 0, mirror.excess_pressure, nearest.excess_pressure + (ghost.p - at_rest))

    def options_at_edge(self, number: int, edge: State, at: Mapping[str, Any]) -> dict[str, Any]:
        """For a boundary with a memory, on arrays: the options of a continued piece, as its ghost cells have them."""
        if number not in self._continued_pieces:
            return {}
        piece = self._side.pieces[number]
        options = {name: formula(**{**at, self._name: self._at_edge}) for name, formula in piece.profiles().items()}
        state = (edge.mirrored() if self._side.side else edge).replace(u=0.0).rotated(-self._side.axis)
        push = self._force.push(self._side.axis, state, lambda i: self._pushing[i](**at) if i in self._pushing else 0.0)
        rise = push * (self._at_side - self._at_edge)
        return options | {
            name: self._at_edge_cell(points(np.asarray(options[name])), rise, edge)
            for name in self._pressures_at_side(piece)
        }

    def _with_pressures_at_edge(self, edge: State, channels: Channels) -> Channels:
        """A pressure that does not change across the side is meant at the side itself, half a cell further out."""
        pieces = ((number, self._side.pieces[number]) for number in self._continued_pieces)
        held = {
            self._side.option_channels[number, name]
            for number, piece in pieces
            for name in self._pressures_at_side(piece)
        }

        def lowered(channel: int) -> Data:
            if channel not in held:
                return channels(channel)
            rise = self._push(edge, channels) * channels(self._to_side)
            return self._at_edge_cell(channels(channel), rise, edge)

        return lowered

    def _at_edge_cell(self, pressure: Data, rise: Data, edge: State) -> Data:
        """A pressure that is given at the side, less its `rise` from the cell at the edge. It keeps half at least."""
        return pressure - minimum(rise, 0.5 * scales(edge.replace(p=pressure), self._case.gas).p)

    def _continued(self, edge: State, channels: Channels) -> State:
        load = self._push(edge, channels) * channels(self._distance) * channels(self._is_continued)
        continued: State = gas_physics(self._case).under_load(edge, load)
        return continued

    def _push(self, state: State, channels: Channels) -> Data:
        axis = self._side.axis
        at_rest = state.replace(u=0.0).rotated(-self._side.axis)
        return self._force.push(axis, at_rest, lambda i: channels(self._channels[i]) if i in self._channels else 0.0)

    def _pressures_at_side(self, piece: Piece) -> list[str]:
        given = piece.profiles()
        return [name for name in PRESSURES if name in given and self._name not in given[name].variables]

    def _can_continue(self, piece: Piece) -> bool:
        gives_one_state = getattr(piece.boundary, "gives_one_state", None)
        if not (gives_one_state and gives_one_state(self._name)):
            return False
        gives_pressure = any(name in piece.profiles() for name in PRESSURES)
        return gives_pressure or not starts_unsupported(self._case, self._side.axis, self._side.side)
