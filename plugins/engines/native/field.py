"""Storage for a few variables on a block of cells."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from igfw.provisional import ALL, Region
from igfw_plugins.support.execution.machine import aligned_zeros
from igfw_plugins.support.single.field import ScaledField

from .reals import DOUBLE, SINGLE, Real


class Strides(NamedTuple):
    """The numbers from one of each to the next. Neighbouring cells of a row in a strip are adjacent."""

    component: int
    plane: int
    row: int
    strip: int


class StripField:
    """Values on (component, z, y, x).

    In memory each plane is cut into strips that run along y, and a strip holds its rows one after another, each with
    all its components. `narrow` strips are one vector wide: a sweep along y then streams through memory, where whole
    rows would put each vector on a page of its own. Otherwise one strip holds whole rows, padded to whole vectors.
    """

    real = DOUBLE
    exponent = 0
    """The values are those in memory, times two to this power."""

    def __init__(self, components: int, shape: Sequence[int], narrow: bool = False, lanes: int = 1) -> None:
        """Rows are padded so that vectors of at least `lanes` fit."""
        self.components = components
        self.shape = tuple(shape)
        self.strides = strides = _strides(
            components, (*shape[:2], math.ceil(shape[2] / lanes) * lanes), narrow, self.real
        )
        self.memory = aligned_zeros(shape[0] * strides.plane, self.real.dtype)
        self.address: int = self.memory.ctypes.data
        self._width = strides.component
        self.strips = np.lib.stride_tricks.as_strided(
            self.memory,
            (components, shape[0], shape[1], math.ceil(shape[2] / self._width), self._width),
            [self.memory.itemsize * stride for stride in (*strides, 1)],
        )
        """A view on (component, z, y, strip, x within the strip), padding and all."""

    def read(self, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> np.ndarray:
        """A copy of some values."""
        values = np.empty(self._shape_of(components, cells))
        for stored, given in self._pieces(components, cells, values):
            given[...] = stored
        return values

    def write(self, values: ArrayLike, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> None:
        for stored, given in self._pieces(
            components, cells, np.broadcast_to(values, self._shape_of(components, cells))
        ):
            stored[...] = given

    def places(self, component: np.ndarray, z: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Where in `memory` some values are."""
        strip, within = np.divmod(x, self._width)
        by = self.strides
        return np.asarray(component * by.component + z * by.plane + y * by.row + strip * by.strip + within)

    def take(self, places: np.ndarray) -> np.ndarray:
        return self.memory.take(places, mode="wrap")  # which skips the check of the bounds

    def put(self, places: np.ndarray, values: Any) -> None:
        self.memory[places] = values

    def in_memory_order(self, components: slice, cells: Region) -> np.ndarray:
        """A view of the whole strips that hold some cells."""
        columns = range(self.shape[2])[cells[2]]
        strips = slice(columns.start // self._width, math.ceil(columns.stop / self._width))
        return self.strips[components, cells[0], cells[1], strips].transpose(1, 3, 2, 0, 4)

    def _shape_of(self, components: int | slice, cells: Region) -> tuple[int, ...]:
        return (*self.strips[components, cells[0], cells[1]].shape[:-2], len(range(self.shape[2])[cells[2]]))

    def _pieces(
        self, components: int | slice, cells: Region, values: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Matching views of the storage and of `values`: part of a strip, whole strips, and part of another."""
        strips = self.strips[components, cells[0], cells[1]]
        columns = range(self.shape[2])[cells[2]]
        while columns:
            first, skipped = divmod(columns.start, self._width)
            width = min(self._width - skipped, len(columns))
            count = len(columns) // width if width == self._width else 1
            stored = strips[..., first : first + count, skipped : skipped + width]
            yield stored, values[..., : count * width].reshape(stored.shape)  # splitting an axis never copies
            columns = columns[count * width :]
            values = values[..., count * width :]


class SideField(StripField):
    """A boundary's data. The last line fills the padding too, so that a vector's spare lanes get a sound state."""

    def write(self, values: ArrayLike, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> None:
        rows = self.strips[components, :, :, 0]
        lines = self.shape[2]
        rows[..., :lines] = values
        rows[..., lines:] = rows[..., lines - 1 : lines]


class SingleField(ScaledField, StripField):
    real = SINGLE

    def shift_stored(self, places: int) -> None:
        np.ldexp(self.memory, places, out=self.memory)


class SingleSideField(SingleField, SideField):
    pass


def field_bytes(components: int, shape: Sequence[int], narrow: bool, real: Real = DOUBLE) -> int:
    return real.dtype.itemsize * shape[0] * _strides(components, shape, narrow, real).plane if components else 0


def has_narrow_strips(dimensions: int) -> bool:
    """How a grid's fields are stored. A 1-D sweep loads vectors that start at any cell, so it needs a whole row."""
    return dimensions > 1


def _strides(components: int, shape: Sequence[int], narrow: bool, real: Real) -> Strides:
    # What a sweep steps over takes an odd number of cache lines, or it would use few of the cache's sets.
    lines = math.ceil(shape[2] / real.strip)
    width, row = (1, components) if narrow else (lines, components * lines | 1)
    strip = shape[1] * row | 1
    return Strides(*(real.strip * stride for stride in (width, lines // width * strip | 1, row, strip)))
