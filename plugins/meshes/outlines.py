"""The segments round a 2-D body, from its points."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from igfw import InputError
from igfw.internals import brief, is_stored_case, limit_count, real
from igfw_plugins.support.files.inputs import InputFile

from .outline_files import MAX_POINTS, ONE_BODY, read_points
from .shapes import Facets, ranges

SEGMENTS_AT_ONCE = 64
SWEEP_ANGLES = (0.0, 1.0, 2.0)  # in radians
Source = InputFile | tuple[tuple[float, ...], ...]


def listed_points(value: Any) -> tuple[tuple[float, ...], ...]:
    """Those that a case gives itself."""
    points = value.tolist() if isinstance(value, np.ndarray) else value
    if not all(isinstance(point, list | tuple) and len(point) == 2 for point in points):
        raise InputError(f"found {brief(value)}; expected a file's name, or points such as [[0, 0], [1, 0], [0, 1]]")
    limit_count(points, MAX_POINTS)
    return tuple(tuple(map(real, point)) for point in points)


def outline(source: Source) -> Facets:
    return _outline(source, is_stored_case())


@lru_cache(maxsize=16)
def _outline(source: Source, is_stored: bool) -> Facets:
    """A stored run must open, so its outline is not refused for what only later releases noticed."""
    name, points = (str(source.path), read_points(source)) if isinstance(source, InputFile) else ("the list", source)
    points = _without_repeats(np.reshape(points, (-1, 2)))
    if not is_stored and _has_second_body(points):
        raise InputError(f"{name} goes on after it has come round to its first point. {ONE_BODY}")
    loop = _as_loop(points)
    if len(loop) > MAX_POINTS:
        raise InputError(f"{name} has {len(loop):,} points; the limit is {MAX_POINTS:,}")
    if len(loop) < 3 or np.linalg.matrix_rank(loop - loop[0]) < 2:
        raise InputError(f"{name} encloses nothing: an outline needs at least three points that are not on one line")
    segments = np.stack([loop, np.roll(loop, -1, axis=0)], axis=1)
    if (place := _self_crossing(segments)) is not None:
        problem = f"{name} crosses itself near ({place[0]:.6g}, {place[1]:.6g})"
        raise InputError(f"{problem}. {ONE_BODY}")
    return Facets(segments)


def _without_repeats(points: np.ndarray) -> np.ndarray:
    return np.asarray(points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)])


def _returns_to_start(points: np.ndarray) -> np.ndarray:
    """The places, before the last, at which the first point comes again."""
    return np.flatnonzero((points[1:-1] == points[:1]).all(axis=1)) + 1


def _has_second_body(points: np.ndarray) -> bool:
    """The first point also comes again where a second side starts at the nose, but the first has then ended far off."""
    again = _returns_to_start(points)
    if not len(again):
        return False
    distances = np.linalg.norm(points[: again[0]] - points[0], axis=1)
    is_second_side = distances[-1] > 0.7 * distances.max()
    return not is_second_side


def _as_loop(points: np.ndarray) -> np.ndarray:
    """With no point repeated. Two sides that both start at the nose are joined there."""
    again = _returns_to_start(points)
    if len(again) == 1:
        points = np.vstack([points[: again[0]][::-1], points[again[0] + 1 :]])
    return points[:-1] if len(points) > 1 and (points[0] == points[-1]).all() else points


def _swept(segments: np.ndarray, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """The segments in their order along a direction; and for each, the first that starts beyond its end."""
    reaches = segments @ (np.cos(angle), np.sin(angle))
    order = np.argsort(reaches.min(axis=1))
    return segments[order], np.searchsorted(reaches.min(axis=1)[order], reaches.max(axis=1)[order], side="right")


def _self_crossing(segments: np.ndarray) -> np.ndarray | None:
    """Near which point two segments cross. The slivers that rounding leaves at a sharp tail do not count."""
    size = np.ptp(segments[:, 0], axis=0).max()
    # Only segments that overlap along some direction are compared. All those of a straight side overlap across it.
    segments, stops = min((_swept(segments, angle) for angle in SWEEP_ANGLES), key=lambda swept: swept[1].sum())

    def parts(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Whether the line of `one` has the ends of `other` on its two sides."""
        along = (one[:, 1] - one[:, 0])[:, None]
        to = other - one[:, :1]
        offsets = (along[..., 0] * to[..., 1] - along[..., 1] * to[..., 0]) / np.linalg.norm(along, axis=2)
        return np.asarray((offsets.min(axis=1) < -1e-4 * size) & (offsets.max(axis=1) > 1e-4 * size))

    for start in range(0, len(segments), SEGMENTS_AT_ONCE):
        batch = np.arange(start, min(start + SEGMENTS_AT_ONCE, len(segments)))
        first, second = ranges(batch + 1, stops[batch])
        one, other = segments[batch[first]], segments[second]
        if (crosses := parts(one, other) & parts(other, one)).any():
            pair = one[crosses][0], other[crosses][0]
            return np.asarray(min(pair, key=lambda ends: float(np.linalg.norm(ends[1] - ends[0]))).mean(axis=0))
    return None
