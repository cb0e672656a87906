"""The hydrostatic pressure round a cut cell. Its plane is fitted to the rest, and its faces bear its weight."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from igfw.plugin import Value, Vector, maximum, minimum, sign
from igfw.provisional import Access, Data
from igfw_plugins.support.protocols.hydrostatic import CellWeight

WeightsByAxis = Mapping[int, CellWeight]
"""A cell's, for each axis along which a force acts."""


def read_weights(access: Access, array: str, axes: Mapping[int, int], cell: int) -> WeightsByAxis:
    """From a list that holds the whole of the field CELL_WEIGHTS for several cells in turn."""
    each = len(CellWeight._fields)
    start = cell * each * len(axes)
    return {
        axis: CellWeight(*(access.read(array, start + first + i) for i in range(each))) for axis, first in axes.items()
    }


def rise_between(one: WeightsByAxis, other: WeightsByAxis, steps: Sequence[Data] | Vector) -> Value:
    """From one cell to another, some steps away. For neighbours along an axis it is just what a sweep takes."""
    total: Value = 0.0
    for axis in one:
        start = one[axis]
        end = other[axis]
        step = steps[axis]
        upwards = maximum(sign(step), 0.0)
        downwards = minimum(sign(step), 0.0)
        crossed = 0.5 * (start.low_rise + start.high_rise + end.low_rise + end.high_rise)
        total += upwards * (start.high_rise + end.low_rise) + downwards * (start.low_rise + end.high_rise)
        total += (step - sign(step)) * crossed
    return total


def rise_to(cell: WeightsByAxis, offset: Vector) -> Value:
    """From a cell's centre to a point nearby."""
    return sum(offset[axis] * (weight.force + 0.5 * weight.force_slope * offset[axis]) for axis, weight in cell.items())
