"""Cylinders and spheres, whose last axis is a radius. A cell's rate of change is -δ(A F) / V."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from igfw.plugin import Line, Vector
from igfw.provisional import Access, Block, CellMetric, FaceMetric, Field, Grid, MeshLayer

from .radius import Radius

RADIUS = "radius"
VOLUME, CURVATURE, CROWDING = range(3)
"""Its components: `Radius.volumes`, 1 / r, and the mean area of the radial faces over that volume."""


class Revolution(MeshLayer):
    field_sizes = {RADIUS: 3}

    def __init__(self, grid: Grid, hoops: int) -> None:
        self._radius = Radius(grid, hoops)

    def weights(self, block: Block) -> np.ndarray:
        return self._radius.volumes(self._radial_numbers(block))

    def fill(self, block: Block, fields: Mapping[str, Field]) -> None:
        radius = self._radius
        cells = self._radial_numbers(block)
        volumes = radius.volumes(cells)
        mean_area = 0.5 * (radius.faces(cells - 1) + radius.faces(cells))
        fields[RADIUS].write(volumes, VOLUME)
        fields[RADIUS].write(1 / radius.grid.centres(radius.axis, cells), CURVATURE)
        fields[RADIUS].write(np.maximum(mean_area / volumes, 1), CROWDING)

    def cell(self, access: Access, cell: CellMetric) -> CellMetric:
        *others, radial = cell.crowding
        crowding = Vector((*others, radial * access.read(RADIUS, CROWDING)))
        return cell._replace(crowding=crowding, volume=cell.volume * access.read(RADIUS, VOLUME))

    def gather(self, access: Access, axis: int) -> tuple[()]:
        return ()

    def faces(self, access: Access, line: Line, gathered: tuple[()], faces: FaceMetric) -> FaceMetric:
        radius = self._radius
        if line.axis != radius.axis:
            return faces
        cells = row_numbers(line).clip(0, line.cells - 1)
        low, high = (line.table(radius.faces(cells - k) / radius.volumes(cells)) for k in (1, 0))
        if faces.areas is not None:
            low, high = low * faces.areas[0], high * faces.areas[1]
        volumes = line.table(radius.volumes(cells))
        return faces._replace(areas=(low, high), volumes=volumes if faces.volumes is None else volumes * faces.volumes)

    def _radial_numbers(self, block: Block) -> np.ndarray:
        return np.reshape(block.ranges[-1], (-1, *[1] * self._radius.axis))


def row_numbers(line: Line) -> np.ndarray:
    """Return the number of the cell in each row of a table."""
    return np.arange(line.cells) if line.periodic else np.arange(-line.ghosts, line.cells + line.ghosts)
