"""The shape of the cells: their volumes, the areas and normals of their faces, and which of them hold gas.

A mesh is a uniform box with some layers on it. Each layer is one way to depart from that box, and changes only the
entries of a metric that it knows about, so layers compose. In a plain box every entry is a constant, and costs nothing.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import PluginError
from ..interfaces.passes import Access, Field
from ..values.functions import where
from ..values.line import Line
from ..values.value import Condition, Data
from ..values.vector import Vector
from .grid import Block, Grid


class CellMetric(NamedTuple):
    """The geometry of each cell, as formulas see it."""

    per_length: Vector
    """1 / spacing, along each axis."""
    crowding: Vector
    """How many times sooner a wave crosses the cell along each axis, because its faces are large for its volume."""
    volume: Data = 1.0
    """The volume of its gas, as a share of the mean cell's volume."""
    is_empty: Condition = False
    """Where a cell holds no gas, because it lies inside a body."""

    def emptied(self, values: Data, filling: Data = 0.0) -> Data:
        """Return the values, with `filling` in the cells that hold no gas."""
        return values if self.is_empty is False else where(self.is_empty, filling, values)

    def weighted(self, value: Data) -> Data:
        """Return a value times the cell's `volume`, or 0 where there is no gas, ready for a sum over the grid."""
        return self.emptied(value * self.volume)


class Spacing:
    """The distances along a grid line. This class is for equal cells, and a stretched mesh gives a subclass."""

    is_stretched = False

    def __init__(self, line: Line) -> None:
        self.line = line

    @property
    def at_cells(self) -> Data:
        """The width of each cell."""
        return self.line.spacing

    @property
    def at_faces(self) -> Data:
        """The distance from each cell to the next."""
        return self.line.spacing

    @property
    def per_cell(self) -> Data:
        """The inverse of `at_cells`."""
        return 1 / self.line.spacing

    @property
    def per_face(self) -> Data:
        """The inverse of `at_faces`."""
        return 1 / self.line.spacing

    def divided(self, undivided: Data, order: int) -> Data:
        """Turn a flux whose derivatives were taken per cell into one whose derivatives are per unit length.

        `order` is the order of accuracy that the result must keep on a stretched axis.
        """
        return undivided * self.per_face


@dataclass(frozen=True)
class IrregularFaces:
    """Marks the places where bodies inside the box interrupt a grid line.

    This class is for a line that meets no body, or whose faces are each wholly open or wholly shut.
    """

    is_empty: Condition = False
    """Where a cell holds no gas."""
    is_shut: Condition = False
    """Where the face after a cell does not join two cells of gas."""
    is_narrow_for_convection: Condition = False
    """Where the stencil of the convection does not fit between bodies, at the face after a cell."""
    is_narrow_for_diffusion: Condition = False
    """The same for the stencil of the viscous flux."""

    def open_parts(self, at_low_face: Data, at_high_face: Data) -> tuple[Data, Data]:
        """Return the parts of the fluxes at a cell's low and high face that pass through open area."""
        return at_low_face, at_high_face

    def derivative(self, slope: Data, values: Data) -> Data:
        """Return the derivative of `values` times the spacing.

        It is `slope`, which the scheme's own gradient gave, except where the stencil of that gradient does not fit.
        """
        return slope


class FaceMetric(NamedTuple):
    """The geometry of the faces on one grid line, as formulas see it.

    A value at a face is stored at the cell before that face.
    """

    spacing: Spacing
    sideways: tuple[Data, ...]
    """The spacings along the other axes, in the order of a vector's components."""
    per_sideways: tuple[Data, ...]
    """The inverses of `sideways`."""
    walls: tuple[Condition, Condition] | None
    """Two conditions: a face is a wall with the gas on its high side; or on its low side. None if no face is."""
    insulated: tuple[Condition, ...]
    """Conditions, of which one holds at each face through which no energy may pass."""
    areas: tuple[Data, Data] | None = None
    """The areas of a cell's low and high face, times its spacing and over its volume. None if both are 1."""
    normal: Vector | None = None
    """The unit normal, in the line's frame. None if it points along the line."""
    volumes: Data | None = None
    """The cells' volumes, up to a factor that the whole line shares. None if they are all alike."""
    irregular: IrregularFaces = IrregularFaces()

    def net_inflow(self, at_low_face: Data, at_high_face: Data) -> Data:
        """Return what the fluxes at a cell's two faces bring into it: its rate of change times its spacing."""
        at_low_face, at_high_face = self.irregular.open_parts(at_low_face, at_high_face)
        if self.areas is None:
            return at_low_face - at_high_face
        low_area, high_area = self.areas
        return low_area * at_low_face - high_area * at_high_face


class MeshLayer(ABC):
    """One way in which a grid departs from a uniform box, such as stretching. The hook `igfw_mesh` offers it.

    Several simulations may share a layer, so it must store nothing that belongs to one of them. `fill` writes its
    geometry into fields. `cell`, `gather` and `faces` are formulas, which read those fields through `access`.
    """

    field_sizes: Mapping[str, int] = {}
    """The number of components in each of its fields, by name."""

    @abstractmethod
    def weights(self, block: Block) -> np.ndarray:
        """Return the factor by which it changes each cell's volume, as an array that broadcasts to the block."""

    @abstractmethod
    def fill(self, block: Block, fields: Mapping[str, Field]) -> None:
        """Write the layer's geometry for a block into `fields`, which has a field for each of `field_sizes`."""

    @abstractmethod
    def cell(self, access: Access, cell: CellMetric) -> CellMetric:
        """Return the metric `cell` with this layer's changes."""

    @abstractmethod
    def gather(self, access: Access, axis: int) -> Any:
        """Return the values that `faces` must read at a cell's neighbours along an axis, in any nesting of tuples."""

    @abstractmethod
    def faces(self, access: Access, line: Line, gathered: Any, faces: FaceMetric) -> FaceMetric:
        """Return the metric `faces` with this layer's changes. `gathered` is from `gather`, with ghost cells added."""

    def owners(self, block: Block) -> np.ndarray | None:
        """If it has bodies, return 0 in the gas, and otherwise the number, from 1, of the body that holds the cell."""
        return None


class Mesh:
    """The geometry of a case's cells: its `Grid`, with each `MeshLayer` applied in turn. It is `case.mesh`.

    The methods that take a `Block` return arrays, and those that take an `Access` are formulas.
    """

    def __init__(self, grid: Grid, layers: Sequence[MeshLayer]) -> None:
        self.grid = grid
        self.layers = tuple(layers)
        with_bodies = [type(layer).__name__ for layer in layers if type(layer).owners is not MeshLayer.owners]
        if len(with_bodies) > 1:
            raise PluginError(f"only one layer of a mesh may have bodies, but {' and '.join(with_bodies)} both do")

    def cell(self, access: Access) -> CellMetric:
        """Return the metric of each cell."""
        axes = range(self.grid.dimensions)
        per_length = Vector(1 / access.number(f"spacing{axis}") for axis in axes)
        cell = CellMetric(per_length, crowding=Vector(1.0 for _ in axes))
        for layer in self.layers:
            cell = layer.cell(access, cell)
        return cell

    def gather(self, access: Access, axis: int) -> tuple[Any, ...]:
        """Return what each layer's `gather` gives for an axis."""
        return tuple(layer.gather(access, axis) for layer in self.layers)

    def faces(self, access: Access, line: Line, gathered: Sequence[Any], in_box: FaceMetric) -> FaceMetric:
        """Return the metric of a line's faces. `in_box` is what it would be with no layer."""
        faces = in_box
        for layer, values in zip(self.layers, gathered, strict=True):
            faces = layer.faces(access, line, values, faces)
        return faces

    def weights(self, block: Block) -> np.ndarray:
        """Return each cell's volume of gas, as a share of the mean cell's volume."""
        volumes = math.prod((layer.weights(block) for layer in self.layers), start=np.ones(block.shape))
        return np.asarray(self.filled(block, volumes, 0.0))

    @cached_property
    def total_weight(self) -> float:
        """The sum of `weights` over the whole grid."""
        if not self.layers:
            return self.grid.size
        return math.fsum(self.weights(slab).sum() for slab in self.grid.whole().slabs())

    def weighted(self, block: Block, values: np.ndarray) -> np.ndarray:
        """Return the values on a block times their `weights`, and 0 in the cells that hold no gas."""
        if not self.layers:
            return values
        return np.asarray(self.filled(block, values, 0.0) * self.weights(block))

    def owners(self, block: Block) -> np.ndarray:
        """Return 0 in the gas, and otherwise the number, from 1, of the body that holds the cell."""
        owners = self._owners_if_any(block)
        return np.zeros(block.shape, np.int16) if owners is None else owners

    def filled(self, block: Block, values: Any, filling: Any) -> Any:
        """Return the values, with `filling` in the cells that hold no gas."""
        owners = self._owners_if_any(block)
        return values if owners is None else np.where(owners > 0, filling, values)

    def _owners_if_any(self, block: Block) -> np.ndarray | None:
        answers = (layer.owners(block) for layer in self.layers)
        return next((owners for owners in answers if owners is not None), None)
