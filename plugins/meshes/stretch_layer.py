"""Stretched axes. A scheme works on the uniform index, and its fluxes are divided by the spacing."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from igfw.plugin import Line, Vector, shift
from igfw.provisional import Access, Block, CellMetric, Data, FaceMetric, Field, Grid, MeshLayer, Spacing

from .stretch_keys import StretchedGrid

PER_LENGTH = "per_length"  # the field that holds 1 / spacing for each stretched axis


class Stretching(MeshLayer):
    def __init__(self, grid: StretchedGrid) -> None:
        self._grid = grid
        self._slots = {axis: slot for slot, axis in enumerate(grid.maps)}
        self.field_sizes = {PER_LENGTH: len(self._slots)}

    def weights(self, block: Block) -> np.ndarray:
        return np.asarray(math.prod(block.widths(axis) / self._grid.spacing[axis] for axis in self._slots))

    def fill(self, block: Block, fields: Mapping[str, Field]) -> None:
        for axis, slot in self._slots.items():
            fields[PER_LENGTH].write(1 / block.widths(axis), slot)

    def cell(self, access: Access, cell: CellMetric) -> CellMetric:
        per_length = list(cell.per_length)
        for axis, slot in self._slots.items():
            per_length[axis] = access.read(PER_LENGTH, slot)
        squeezing = math.prod(per_length[axis] * access.number(f"spacing{axis}") for axis in self._slots)
        return cell._replace(per_length=Vector(per_length), volume=cell.volume / squeezing)

    def gather(self, access: Access, axis: int) -> tuple[Data, ...]:
        """Return 1 / spacing for each stretched axis but the line's own, whose spacing is the same on every line."""
        return tuple(() if other == axis else access.read(PER_LENGTH, slot) for other, slot in self._slots.items())

    def faces(self, access: Access, line: Line, gathered: tuple[Data, ...], faces: FaceMetric) -> FaceMetric:
        sideways = list(faces.sideways)
        per_sideways = list(faces.per_sideways)
        for k in range(len(sideways)):
            other = (line.axis + 1 + k) % self._grid.dimensions
            if other in self._slots:
                per_sideways[k] = gathered[self._slots[other]]
                sideways[k] = 1 / per_sideways[k]
        faces = faces._replace(sideways=tuple(sideways), per_sideways=tuple(per_sideways))
        if line.axis not in self._slots:
            return faces
        spacing = StretchedSpacing(line, self._grid)
        volumes = spacing.at_cells if faces.volumes is None else faces.volumes * spacing.at_cells
        return faces._replace(spacing=spacing, volumes=volumes)


class StretchedSpacing(Spacing):
    is_stretched = True

    def __init__(self, line: Line, grid: Grid) -> None:
        super().__init__(line)
        self._grid = grid

    @property
    def at_cells(self) -> Data:
        return self.line.table(self._cell_widths)

    @property
    def at_faces(self) -> Data:
        return self.line.table(self._face_widths)

    @property
    def per_cell(self) -> Data:
        return self.line.table(1 / self._cell_widths)

    @property
    def per_face(self) -> Data:
        return self.line.table(1 / self._face_widths)

    def divided(self, undivided: Data, order: int) -> Data:
        """Differences of such a flux keep fourth order only with the terms of the product rule."""
        if order <= 2:
            return undivided * self.per_face
        before = 1 / self._cell_widths
        after = 1 / self._widths(1)
        at_face = 1 / self._face_widths
        mean = at_face - (before + after - 2 * at_face) / 6
        rise = (after - before) / 24
        is_gentle = np.abs(rise) < 0.02 * at_face
        mean = self.line.table(np.where(is_gentle, mean, at_face))
        rise = self.line.table(np.where(is_gentle, rise, 0))
        return undivided * mean - (shift(undivided, 1) - shift(undivided, -1)) * rise

    @cached_property
    def _cell_widths(self) -> np.ndarray:
        return self._widths(0)

    @cached_property
    def _face_widths(self) -> np.ndarray:
        # A map such as s² has no slope at all at its end.
        return np.maximum(self._widths(0.5), 0.5 * np.minimum(self._cell_widths, self._widths(1)))

    def _widths(self, offset: float) -> np.ndarray:
        line = self.line
        count = self._grid.cells[line.axis]
        if line.periodic:
            return self._grid.widths(line.axis, (np.arange(count) + offset) % count)
        cells = np.arange(-line.ghosts, count + line.ghosts).clip(-count, 2 * count - 2)
        return self._grid.widths(line.axis, cells + offset)
