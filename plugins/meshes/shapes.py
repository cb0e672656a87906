"""What lies inside a body. Every shape answers for whole lines of points, as a mesh can do that quickly."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from igfw.internals import COORDINATES
from igfw.provisional import Expression
from igfw_plugins.support.expressions.switches import Switch, switches_in

Points = Sequence[np.ndarray]
"""The coordinates x, y and z, as arrays that broadcast against each other."""
OnLines = Callable[[np.ndarray], np.ndarray]
Landmarks = np.ndarray
"""Points, on the axes (coordinate, point)."""
SEARCH_HALVINGS = 40


class Shape(Protocol):
    def along(self, axis: int, at: Points) -> OnLines:
        """For the lines along an axis through some points: whether a position on each is inside."""

    def landmarks(self, axis: int, at: Points) -> Landmarks:
        """Where on those lines its surface may lie, or the middle of a part. `at` has several places along them."""


def owners_along(shapes: Sequence[Shape], axis: int, at: Points) -> OnLines:
    """The same for several shapes: the number, from 1, of the first that holds each position, or else 0."""
    tests = [shape.along(axis, at) for shape in shapes]

    def owners(positions: np.ndarray) -> np.ndarray:
        found = np.zeros(np.broadcast_shapes(np.shape(positions), *map(np.shape, at)), np.int16)
        for number, is_inside in reversed(list(enumerate(tests, 1))):
            found[np.broadcast_to(is_inside(positions), found.shape)] = number
        return found

    return owners


def owners_at(shapes: Sequence[Shape], at: Points) -> np.ndarray:
    return owners_along(shapes, 0, at)(at[0])


@dataclass(frozen=True)
class Region:
    """Where an expression holds."""

    where: Expression

    def along(self, axis: int, at: Points) -> OnLines:
        others = dict(zip(COORDINATES, at, strict=False))
        return lambda positions: np.nan_to_num(self.where(**others | {COORDINATES[axis]: positions})) != 0

    def landmarks(self, axis: int, at: Points) -> Landmarks:
        switches = (switch for switch in switches_in(self.where) if COORDINATES[axis] in switch.variables)
        return np.hstack([np.empty((len(at), 0)), *(_changes_of(switch, axis, at) for switch in switches)])


def _changes_of(switch: Switch, axis: int, at: Points) -> Landmarks:
    def position(points: Points) -> np.ndarray:
        return np.nan_to_num(switch.position(**dict(zip(COORDINATES, points, strict=False))))

    values, *places = (np.moveaxis(array, -1 - axis, 0) for array in np.broadcast_arrays(position(at), *at))
    changes = values[:-1] != values[1:]
    points = np.array([coordinate[:-1][changes] for coordinate in places])
    beyond = places[axis][1:][changes]
    before = values[:-1][changes]

    def is_unchanged(along: np.ndarray) -> np.ndarray:
        moved = [along if a == axis else coordinate for a, coordinate in enumerate(points)]
        return np.asarray(position(moved) == before)

    points[axis] = last_place(is_unchanged, points[axis], beyond)
    return points


def last_place(holds: OnLines, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Where a condition that holds at `start` ceases to, on the way to `end`."""
    for _ in range(SEARCH_HALVINGS):
        middle = 0.5 * (start + end)
        is_short = holds(middle)
        start, end = np.where(is_short, middle, start), np.where(is_short, end, middle)
    return start


@dataclass(frozen=True)
class Stairs:
    """The cells of a grid whose centres lie in another shape."""

    shape: Shape
    grid: Any

    def along(self, axis: int, at: Points) -> OnLines:
        is_inside = self.shape.along(axis, [self._centre(other, positions) for other, positions in enumerate(at)])
        return lambda positions: is_inside(self._centre(axis, positions))

    def landmarks(self, axis: int, at: Points) -> Landmarks:
        return np.empty((len(at), 0))  # no part of it is thinner than a cell

    def _centre(self, axis: int, positions: np.ndarray) -> np.ndarray:
        faces = self.grid.centres(axis, np.arange(self.grid.cells[axis] - 1) + 0.5)
        return np.asarray(self.grid.centres(axis)[np.searchsorted(faces, positions)])


@dataclass(frozen=True, eq=False)
class Facets:
    """The inside of closed segments or triangles, whose `corners` have the axes (facet, corner, coordinate).

    A line that meets a corner or an edge counts as passing just above it, so it crosses exactly one of the facets
    there. Segments on a 3-D grid stand for a prism along z.
    """

    corners: np.ndarray
    is_oriented: bool = True
    """Whether neighbours face the same way. Shells may then overlap; otherwise each crossing leads in or out."""

    def along(self, axis: int, at: Points) -> OnLines:
        dimensions = self.corners.shape[2]
        if axis >= dimensions:
            is_inside = self.along(0, at)(at[0])
            return lambda _: is_inside
        others = [other for other in range(dimensions) if other != axis]
        across = np.broadcast_arrays(*(at[other] for other in others))
        places, signs = self._crossings(
            self._near(others, across)[:, :, [axis, *others]], [part.ravel() for part in across]
        )
        layers = [
            (place.reshape(across[0].shape), sign.reshape(across[0].shape))
            for place, sign in zip(places, signs, strict=True)
        ]

        def inside(positions: np.ndarray) -> np.ndarray:
            turns = sum(((place <= positions) * sign for place, sign in layers), np.zeros((), np.int16))
            return np.asarray(turns != 0 if self.is_oriented else turns % 2 == 1)

        return inside

    def landmarks(self, axis: int, at: Points) -> Landmarks:
        if axis >= self.corners.shape[2]:
            return np.empty((len(at), 0))
        others = [other for other in range(self.corners.shape[2]) if other != axis]
        origins = (0.0 if a == axis else coordinate for a, coordinate in enumerate(at))
        lines = [array.ravel() for array in np.broadcast_arrays(*origins)]
        across = [lines[other] for other in others]
        places, signs = self._crossings(self._near(others, across)[:, :, [axis, *others]], across)
        depth, line = np.nonzero(signs)
        return np.array([places[depth, line] if a == axis else coordinate[line] for a, coordinate in enumerate(lines)])

    def _near(self, axes: list[int], across: Sequence[np.ndarray]) -> np.ndarray:
        """The facets that some lines could cross. A large grid is asked about a thin slab at a time."""
        low, high = self._bounds
        is_near = np.ones(len(self.corners), bool)
        for axis, coordinate in zip(axes, across, strict=True):
            is_near &= (low[axis] <= coordinate.max(initial=-np.inf)) & (high[axis] >= coordinate.min(initial=np.inf))
        return np.asarray(self.corners[is_near])

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return np.ascontiguousarray(self.corners.min(axis=1).T), np.ascontiguousarray(self.corners.max(axis=1).T)

    @staticmethod
    def _crossings(corners: np.ndarray, across: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Where lines along the first coordinate cross the facets, and which way, on the axes (crossing, line)."""
        heights, row = np.unique(across[0], return_inverse=True)
        levels, plane = np.unique(across[-1] if len(across) > 1 else 0 * row, return_inverse=True)
        keys, line = np.unique(plane * len(heights) + row, return_inverse=True)
        segments, planes = _sliced(corners, levels) if len(across) > 1 else (corners, np.zeros(len(corners), int))
        low, high = _by_height(segments[:, 0], segments[:, 1], 1)
        ends = (
            np.searchsorted(keys, planes * len(heights) + np.searchsorted(heights, end[:, 1])) for end in (low, high)
        )
        segment, key = ranges(*ends)
        place = _at_level(low[segment], high[segment], 1, heights[keys[key] % len(heights)])[:, 0]
        order = np.argsort(key, kind="stable")
        key, depth = key[order], np.arange(len(key)) - np.searchsorted(key[order], key[order])
        places, signs = (np.zeros((depth.max(initial=-1) + 1, len(keys)), kind) for kind in (float, np.int16))
        places[depth, key] = place[order]
        signs[depth, key] = np.sign(segments[:, 1, 1] - segments[:, 0, 1])[segment[order]]
        return places[:, line], signs[:, line]


def ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every number in each of some ranges: which range it is in, and the number."""
    counts = np.maximum(stops - starts, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (starts - np.cumsum(counts) + counts)[which]


def _sliced(triangles: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The segments in which planes at some levels of the last coordinate cut triangles, and the plane of each."""
    heights = triangles[:, :, 2]
    which, plane = ranges(np.searchsorted(levels, heights.min(axis=1)), np.searchsorted(levels, heights.max(axis=1)))
    is_above = heights[which] > levels[plane, None]
    ends = []
    is_next_above = np.roll(is_above, -1, axis=1)
    for edge in (np.argmax(~is_above & is_next_above, axis=1), np.argmax(is_above & ~is_next_above, axis=1)):
        low, high = _by_height(triangles[which, edge], triangles[which, (edge + 1) % 3], 2)
        ends.append(_at_level(low, high, 2, levels[plane])[:, :2])
    return np.stack(ends, axis=1), plane


def _by_height(one: np.ndarray, other: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The ends of edges, the lower first, so that both facets at an edge cut it at the very same point."""
    rises = (one[:, axis] < other[:, axis])[:, None]
    return np.where(rises, one, other), np.where(rises, other, one)


def _at_level(low: np.ndarray, high: np.ndarray, axis: int, level: np.ndarray) -> np.ndarray:
    return np.asarray(low + ((level - low[:, axis]) / (high[:, axis] - low[:, axis]))[:, None] * (high - low))


def extent_of(facets: Facets) -> str:
    low, high = facets.corners.min(axis=(0, 1)), facets.corners.max(axis=(0, 1))
    return ", ".join(f"{axis} = [{a:.4g}, {b:.4g}]" for axis, a, b in zip("xyz", low, high, strict=False))
