"""Divides each cut cell into small pieces, and hands each piece of gas to the nearest cell that can hold a state.

A piece goes only to a cell that it can reach through the gas, so the two sides of a thin body stay apart.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .cubes import Axes, Cubes, ends, measured
from .lattice import Lattice, found_in
from .scan import SolidScan

SIDE = -1  # stands for a piece beyond the box
LEAST_SHARE = 0.2  # of a cell; one with less gas round its centre holds no state
FARTHEST = 2.5  # cells, from a piece to the centre that it is handed to
EMPTY = 1e-12


class Openings(NamedTuple):
    """The open parts of the faces between pieces."""

    axis: np.ndarray
    low: np.ndarray
    high: np.ndarray
    crosses: np.ndarray
    """Whether the two pieces lie in different cells."""
    share: np.ndarray
    """Of a whole face of the cell."""
    offset: np.ndarray
    """From the centre of the low piece's cell to the centroid."""

    def chosen(self, which: np.ndarray) -> Openings:
        return Openings(*(part[which] for part in self))


class Pieces:
    """Those of the cut cells come first, and then whole cells of gas, which are one piece each.

    Offsets are counted in cells, from the centre of the piece's own cell.
    """

    def __init__(self, lattice: Lattice, found: SolidScan) -> None:
        self._lattice = lattice
        self._found = found
        self._divisions = found.divisions
        dimensions = lattice.dimensions
        axes = tuple(range(lattice.dimensions))
        cubes = measured(found.nodes == 0, found.crossings)
        self._each = self._divisions**dimensions
        self._cut = lattice.numbers(found.cells)
        around = [lattice.numbers(found.cells + side * lattice.unit(axis)) for axis in axes for side in (-1, 1)]
        near = np.setdiff1d(np.concatenate(around), self._cut)
        self._whole = near[found.centres[near] == 0]
        self.divided = len(found.cells) * self._each
        """How many pieces lie in cut cells."""
        self.cells = np.vstack([found.cells.repeat(self._each, axis=0), lattice.cells(self._whole)])
        self.shares = np.append(cubes[axes].share.ravel() / self._each, np.ones(len(self._whole)))
        self.centroids, self.walls = (self._offsets(places) for places in (cubes[axes].centroid, cubes[axes].wall))
        self.is_cut = np.append(cubes[axes].crossings.ravel() > 0, np.zeros(len(self._whole), bool))
        self.owners = self._owners()
        """The solid that each piece touches."""
        self.openings = Openings(*map(np.concatenate, zip(*(self._openings(cubes, a) for a in axes), strict=True)))
        self.is_held, self.demoted = self._round_centres()
        self.towards = np.zeros(self.cells.shape, int)
        """How far from the piece's cell is the one that holds it."""
        self._hand_out()

    def _offsets(self, within: dict[int, np.ndarray]) -> np.ndarray:
        corners: Any = np.indices(within[0].shape, sparse=True)[1:]
        offsets = [((corner + within[a]) / self._divisions - 0.5).ravel() for a, corner in enumerate(corners)]
        return np.vstack([np.column_stack(offsets), np.zeros((len(self._whole), len(offsets)))])

    def _owners(self) -> np.ndarray:
        none = np.iinfo(np.int16).max
        first = np.where(self._found.nodes == 0, none, self._found.nodes)
        for axis in range(self._lattice.dimensions):
            first = np.minimum(*ends(first, axis))
        first = first.reshape(-1, self._each)
        return np.where(first == none, first.min(axis=1, keepdims=True), first).ravel()

    def _openings(self, cubes: dict[Axes, Cubes], axis: int) -> Openings:
        lattice = self._lattice
        cells = self._found.cells
        divisions = self._divisions
        faces = cubes[tuple(other for other in range(lattice.dimensions) if other != axis)]
        cell, *corner = at = np.nonzero(faces.share > EMPTY)
        layer = corner[axis]

        def piece(step: int) -> np.ndarray:
            """The one below each face, with a step of -1, or above it, with 0."""
            moved, within = np.divmod(layer + step, divisions)
            home = cells[cell] + moved[:, None] * lattice.unit(axis)
            cut, whole = (found_in(lattice.numbers(home), known) for known in (self._cut, self._whole))
            place = np.ravel_multi_index((*corner[:axis], within, *corner[axis + 1 :]), (divisions,) * len(corner))
            return np.where(
                lattice.holds(home), np.where(cut < 0, self.divided + whole, cut * self._each + place), SIDE
            )

        along = np.where(layer == 0, divisions, layer)
        offset = [along if a == axis else node + faces.centroid[a][at] for a, node in enumerate(corner)]
        share = faces.share[at] * (divisions / self._each)
        low = piece(-1)
        high = piece(0)
        axes = np.full(len(cell), axis)
        every = Openings(axes, low, high, layer % divisions == 0, share, np.column_stack(offset) / divisions - 0.5)
        return every.chosen((layer < divisions) | (high == SIDE) | (high >= self.divided))  # each face once

    def _round_centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The pieces that are joined, within their cell, to a centre in the gas; and the cells with too few of them."""
        is_gas = self._found.centres[self._lattice.numbers(self.cells)] == 0
        is_held = is_gas & (np.abs(self.centroids) < 1 / self._divisions).all(axis=1) & (self.shares > EMPTY)
        inner = self.openings.chosen(~self.openings.crosses)
        inner = inner.chosen((self.shares[inner.low] > EMPTY) & (self.shares[inner.high] > EMPTY))
        while (spreads := is_held[inner.low] != is_held[inner.high]).any():
            is_held[inner.low[spreads]] = is_held[inner.high[spreads]] = True
        is_small = (self.shares * is_held)[: self.divided].reshape(-1, self._each).sum(axis=1) < LEAST_SHARE
        is_held[: self.divided] &= ~is_small.repeat(self._each)
        return is_held, np.flatnonzero(is_small & is_gas[: self.divided : self._each])

    def _hand_out(self) -> None:
        lattice = self._lattice
        inner = self.openings.chosen(np.minimum(self.openings.low, self.openings.high) != SIDE)
        step = inner.crosses[:, None] * np.eye(lattice.dimensions, dtype=int)[inner.axis]
        source, target, step = map(np.concatenate, ((inner.low, inner.high), (inner.high, inner.low), (-step, step)))
        is_free = ~self.is_held[target] & (self.shares[target] > EMPTY)
        source = source[is_free]
        target = target[is_free]
        step = step[is_free]
        middles = (np.floor((self.centroids + 0.5) * self._divisions) + 0.5) / self._divisions - 0.5
        # Gas at a side of the box should stay in a cell at that side, as only such a cell has a flux there.
        is_at_side = ~np.array(lattice.periodic) & (
            (self.cells == 0) | (self.cells == np.array(lattice.grid.cells) - 1)
        )
        bias = 1 + 1e-3 * np.arange(lattice.dimensions)  # settles ties in a way that mirror images share
        best = np.full(len(self.cells), np.inf)
        is_new = self.is_held.copy()
        while len(offers := np.flatnonzero(is_new[source])):
            taker = target[offers]
            towards = self.towards[source[offers]] + step[offers]
            distance = (towards - middles[taker]) ** 2 @ bias
            cost = distance + FARTHEST**2 * (is_at_side[taker] & (towards != 0)).sum(axis=1)
            wins = (cost < best[taker] - 1e-9) & (distance < FARTHEST**2)
            np.minimum.at(best, taker[wins], cost[wins])
            wins &= cost == best[taker]
            self.towards[taker[wins]] = towards[wins]
            self.is_held[taker[wins]] = True
            is_new[:] = False
            is_new[taker[wins]] = True
