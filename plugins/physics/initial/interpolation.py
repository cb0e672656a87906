"""Point values from one set of points to another, an axis at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from igfw.plugin import minmod

POINTS = 6


def resampled(values: np.ndarray, have: Sequence[np.ndarray], need: Sequence[np.ndarray]) -> np.ndarray:
    """`have` and `need` hold the rising coordinates of each of the array's axes."""
    for place, (given, wanted) in enumerate(zip(have, need, strict=True)):
        values = np.moveaxis(_along(np.moveaxis(values, place, -1), given, wanted), -1, place)
    return values


def linear(values: np.ndarray, have: np.ndarray, need: np.ndarray) -> np.ndarray:
    """Along the last axis. Beyond the ends and beside a NaN, the nearest number is taken."""
    after = np.clip(np.searchsorted(have, need), min(1, len(have) - 1), len(have) - 1)
    below = values[..., after - 1]
    above = values[..., after]
    width = have[after] - have[after - 1]
    share = np.clip((need - have[after - 1]) / np.where(width > 0, width, 1), 0, 1)
    between = (1 - share) * below + share * above
    return np.where(np.isnan(below), above, np.where(np.isnan(above) | (above == below), below, between))


def _along(values: np.ndarray, have: np.ndarray, need: np.ndarray) -> np.ndarray:
    """Sixth-order interpolation along the last axis, which at a jump stays between the two neighbours."""
    plain = linear(values, have, need)
    if len(have) < POINTS or not np.diff(have).all():  # a few corners and jumps, which straight lines join
        return plain
    after = np.clip(np.searchsorted(have, need), 1, len(have) - 1)
    stencil = np.clip(after - POINTS // 2, 0, len(have) - POINTS) + np.arange(POINTS)[:, None]
    points = have[stencil]
    samples = [values[..., row] for row in stencil]
    result = sum(
        sample * np.prod([(need - points[k]) / (points[j] - points[k]) for k in range(POINTS) if k != j], axis=0)
        for j, sample in enumerate(samples)
    )
    slack = np.abs(minmod(*np.diff(samples, 2, axis=0)))  # room for a smooth extremum
    below, above = values[..., after - 1], values[..., after]
    bounded = np.clip(result, np.minimum(below, above) - slack, np.maximum(below, above) + slack)
    return np.where(np.isnan(bounded), plain, bounded)


def outer_faces(centres: np.ndarray) -> tuple[float, float]:
    """The ends of an axis that is known only by its cell centres."""
    return 1.5 * centres[0] - 0.5 * centres[1], 1.5 * centres[-1] - 0.5 * centres[-2]
