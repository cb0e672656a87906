"""The cells along one side of the grid, and their derivatives, on arrays. Every rank gets the whole side."""

from __future__ import annotations

import numpy as np

from igfw import Case
from igfw.plugin import State
from igfw.provisional import Block, Executor, Field, points


class EdgeCells:
    """Arrays have the axes (z, y, x), and states are turned so that `u` points inwards."""

    def __init__(self, case: Case, executor: Executor, axis: int, is_high: int) -> None:
        self._case = case
        self._executor = executor
        self._axis = axis
        self._is_high = is_high
        count = case.grid.cells[axis]
        whole = case.grid.whole()
        self.block = whole.along(axis, range(count - 1, count) if is_high else range(1))
        self._layers = whole.along(axis, range(count - 2, count) if is_high else range(2))
        self._is_gas = case.mesh.owners(self._layers) == 0
        on_rank = executor.block.ranges[axis]
        layers = self._layers.ranges[axis]
        held = range(max(on_rank.start, layers.start), min(on_rank.stop, layers.stop))
        self._held: Block | None = executor.block.along(axis, held) if held else None

    def read(self, field: Field) -> tuple[State, list[State]]:
        """The state at the edge, and its derivative in the direction of each of the velocity's components."""
        physics = self._case.physics
        values = self._primitive(field)
        axes = self._case.grid.dimensions
        edge, inner = (self._layer(values, depth) for depth in (0, 1))
        gap = np.ptp(self._case.grid.centres(self._axis, np.array(self._layers.ranges[self._axis])))
        inward = np.where(self._layer(self._is_gas, 1), (inner - edge) / gap, 0.0)
        slopes = [self._along(edge, (self._axis + k) % axes) for k in range(1, axes)]
        turned = (physics.state(points(array).__getitem__).rotated(self._axis) for array in (edge, inward, *slopes))
        facing_inward = (part.mirrored() if self._is_high else part for part in turned)
        state, *gradients = map(physics.convected, facing_inward)
        return state, gradients

    def _primitive(self, field: Field) -> np.ndarray:
        physics = self._case.physics
        held = self._held
        stored = np.empty((field.components, *self._layers.shape))
        held_part = (held.within(self._layers), field.read(cells=held.within(self._executor.block))) if held else None
        for cells, values in filter(None, self._executor.ranks.everyone(held_part)):
            stored[:, *cells] = values
        if not self._is_gas.all():
            quiet = np.reshape(physics.stored(physics.conserved(physics.filler_state())), (-1, 1, 1, 1))
            stored = np.where(self._is_gas, stored, quiet)
        return np.array(list(physics.primitive(physics.variables(stored.__getitem__))))

    def _layer(self, values: np.ndarray, depth: int) -> np.ndarray:
        return values.take([depth ^ self._is_high], axis=-1 - self._axis)

    def _along(self, values: np.ndarray, axis: int) -> np.ndarray:
        """The mean of the two one-sided derivatives, or of those that lie in the gas."""
        grid = self._case.grid
        dim = -1 - axis
        is_gas = self._layer(self._is_gas, 0)
        centres = grid.centres(axis)
        low, high = grid.extents[axis]
        closing = centres[0] + (high - low) if self._case.is_periodic(axis) else np.inf
        gaps = np.diff(centres, append=closing).reshape(-1, *[1] * axis)
        is_open = is_gas & np.roll(is_gas, -1, dim) & np.isfinite(gaps)
        ahead = np.where(is_open, (np.roll(values, -1, dim) - values) / gaps, 0.0)
        return np.asarray((ahead + np.roll(ahead, 1, dim)) / np.maximum(1.0 * is_open + np.roll(is_open, 1, dim), 1))
