"""The sizes of an error on a case's grid."""

from __future__ import annotations

import math

import numpy as np

from igfw import Case
from igfw.provisional import Grid
from igfw_tools.figures.palette import NORM_NAMES

NORMS = tuple(NORM_NAMES)


def errors(case: Case, values: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """In each norm, over the cells at which both are known."""
    known = np.isfinite(truth + values)
    error = np.abs(values - truth)[known]
    weights = weights_of(case)[known]
    l1, square = (np.average(power, weights=weights) for power in (error, error**2))
    return dict(zip(NORMS, (l1, np.sqrt(square), error.max()), strict=True))


def weights_of(case: Case) -> np.ndarray:
    whole = case.grid.whole()
    return whole.in_result_axes(case.mesh.weights(whole))


def total_variation(values: np.ndarray, grid: Grid) -> float:
    """The sum of the jumps between neighbours, each times the area of the face between them."""
    whole = grid.whole()
    axes = range(grid.dimensions)
    areas = (math.prod(whole.widths(other) for other in axes if other != axis) for axis in axes)
    jumps = (np.abs(np.diff(np.reshape(values, whole.shape), axis=2 - axis)) for axis in axes)
    return float(sum(np.nansum(jump * area) for jump, area in zip(jumps, areas, strict=True)))
