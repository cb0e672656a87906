"""Which neighbours a cell beside a wall can see, and the least-squares fits that are made to them."""

from __future__ import annotations

from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from .cells import Survey
from .lattice import found_in, summed

WALL_FIT_REACH = 5  # the square of a distance in cells
WALL_FIT_WIDTH = 1.5  # of the bell that weights the cells in that fit
NEAREST_WALL = 0.3  # cells: a gradient is taken over no shorter distance than this, to keep the usual time step


def steps_within(square: int, dimensions: int) -> np.ndarray:
    """The steps from a cell whose squared length is at most `square`, the shortest first."""
    steps = np.array([*product(range(-2, 3), repeat=dimensions)])
    steps = steps[np.argsort((steps**2).sum(axis=1), kind="stable")]
    return np.asarray(steps[(steps**2).sum(axis=1) <= square])


def in_sight(survey: Survey, cells: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """On the axes (cell, step): whether a shortest way there passes through gas alone."""
    lattice = survey.lattice
    seen = {(0,) * survey.lattice.dimensions: np.ones(len(cells), bool)}
    for step in steps[1:]:
        is_seen = seen[tuple(step)] = np.zeros(len(cells), bool)
        for axis in np.flatnonzero(step).tolist():
            before = step - np.sign(step[axis]) * lattice.unit(axis)
            face = lattice.numbers(cells + np.minimum(before, step))
            is_seen |= seen[tuple(before)] & survey.is_joined(face, axis) & lattice.holds(cells + step)
    return np.column_stack(list(seen.values()))


class PlaneFit(NamedTuple):
    """Fits a plane through each of some cells to its neighbours, which count by 1 / distance²."""

    steps: np.ndarray
    neighbours: np.ndarray
    """Their numbers, on the axes (cell, step). The cell itself stands in for one that is out of sight."""
    inverse: np.ndarray
    """Of the normal equations."""


def plane_fit(survey: Survey, cells: np.ndarray) -> PlaneFit:
    lattice = survey.lattice
    steps = steps_within(2, survey.lattice.dimensions)
    is_seen = in_sight(survey, cells, steps)[:, 1:]
    steps = steps[1:]
    neighbours = np.where(is_seen, lattice.numbers(cells[:, None] + steps), lattice.numbers(cells)[:, None])
    moments = np.einsum("ck,ka,kb->cab", is_seen / (steps**2).sum(axis=1), steps, steps)
    return PlaneFit(steps, neighbours, np.linalg.pinv(moments, 1e-6, hermitian=True))


class WallProbes(NamedTuple):
    """For each wall, a mean of the gas nearby. Less the wall's own value and over `distance`, it is the gradient."""

    wall: np.ndarray
    cell: np.ndarray
    weight: np.ndarray
    distance: np.ndarray


def probes(survey: Survey) -> WallProbes:
    """From a quadratic that passes through the wall's value; where there is no room for one, from the nearest cell."""
    lattice = survey.lattice
    walls = survey.walls
    steps = steps_within(WALL_FIT_REACH, survey.lattice.dimensions)
    is_seen = in_sight(survey, survey.cells, steps)[found_in(lattice.numbers(walls.cell), survey.numbers)]
    slope = walls.normal / lattice.widths(walls.cell)  # of the normal, counted in cells
    spacing = 1 / np.linalg.norm(slope, axis=1)
    normal = slope * spacing[:, None]
    weights = np.zeros(is_seen.shape)
    for some in np.array_split(np.arange(len(normal)), 1 + len(normal) // 4096):
        weights[some] = _gradient_weights(steps - walls.offset[some, None], normal[some], is_seen[some])
    total = weights.sum(axis=1)
    is_poor = ~((total > 0.3) & (np.abs(weights).sum(axis=1) < 2 / NEAREST_WALL) & (total < 1 / NEAREST_WALL))
    weights[is_poor] = 0
    weights[is_poor, 0] = 1 / np.maximum(-(walls.offset * normal).sum(axis=1), NEAREST_WALL)[is_poor]
    wall, step = np.nonzero(weights)
    total = summed(wall, weights[wall, step], len(normal))
    return WallProbes(
        wall, lattice.numbers(walls.cell[wall] + steps[step]), weights[wall, step] / total[wall], spacing / total
    )


def _gradient_weights(offsets: np.ndarray, normal: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    dimensions = normal.shape[1]
    is_before = np.einsum("wka,wa->wk", offsets, normal) > -0.5  # and not round a corner
    bell = is_seen * is_before * np.exp(-(offsets**2).sum(axis=2) / WALL_FIT_WIDTH**2)
    squares = [offsets[..., a] * offsets[..., b] for a, b in combinations_with_replacement(range(dimensions), 2)]
    terms = np.concatenate([offsets, np.stack(squares, axis=2)], axis=2)
    moments = np.einsum("wk,wki,wkj->wij", bell, terms, terms)
    moments += np.diag([1e-12] * dimensions + [1e-4] * len(squares))  # for too few cells to fix the curvature
    wanted = np.pad(normal, ((0, 0), (0, len(squares))))
    return np.asarray(bell * np.einsum("wki,wi->wk", terms, np.linalg.solve(moments, wanted[..., None])[..., 0]))
