"""Storage for a few variables on a block of cells."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..lanes.team import aligned_zeros

_LINE = 8  # doubles in a cache line, and in the widest vector


class Field:
    """`array` has the axes (component, z, y, x). In memory a row's components lie together, padded to whole vectors."""

    def __init__(self, components: int, shape: Sequence[int]) -> None:
        pitch, row, plane = _strides(components, shape)
        self.memory = aligned_zeros(shape[0] * plane)
        self.address: int = self.memory.ctypes.data
        self.strides = (pitch, plane, row, 1)
        self.padded = np.lib.stride_tricks.as_strided(
            self.memory, (components, shape[0], shape[1], pitch), [8 * stride for stride in self.strides]
        )
        self.array = self.padded[..., : shape[2]]


def field_bytes(components: int, shape: Sequence[int]) -> int:
    return 8 * shape[0] * _strides(components, shape)[2] if components else 0


def _strides(components: int, shape: Sequence[int]) -> tuple[int, int, int]:
    # Rows and planes take an odd number of cache lines, or a sweep across them would use few of the cache's sets.
    pitch = math.ceil(shape[2] / _LINE)
    row = components * pitch | 1
    return _LINE * pitch, _LINE * row, _LINE * (shape[1] * row | 1)


def line_order(axis: int) -> tuple[int, int, int]:
    """The array axes that number a sweep's planes, the cells of a line, and the lines of a plane."""
    return ((0, 2, 1), (0, 1, 2), (1, 0, 2))[axis]
