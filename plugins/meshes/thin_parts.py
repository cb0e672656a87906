"""Refuses a solid of which a part is so thin that the grid would lose it, and let the gas through."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from igfw import InputError

from .bodies import Bodies
from .shapes import Shape, last_place, owners_along
from .survey.lattice import Lattice, found_in
from .survey.slivers import each_once, slivers_along

MOST_LOST = 0.1
"""Of the places where grid lines cross a solid's wall. A sharp edge always loses its very tip, on any grid."""
LEAST_TAPER = 0.02
"""A thin part leads to an edge only if it is thinner, by more than this share, on some neighbouring line."""
REACHES = 2.0 ** np.arange(-3, 7)
"""In cells: the distances from the middle of a thin part at which the gas is looked for."""


def refuse_lost_parts(bodies: Bodies) -> None:
    """A sheet is refused if any of it would be lost; and a sharp edge, if much of the body would go with it."""
    lattice = bodies.lattice
    shapes = [solid.shape for solid in bodies.solids]
    by_axis = [slivers_along(lattice, shapes, axis) for axis in range(lattice.dimensions)]
    for axis, slivers in enumerate(by_axis):
        for number in np.unique(slivers.owners).tolist():
            is_smooth = bodies.solids[number - 1].smooth
            chosen = np.flatnonzero(slivers.owners == number)
            chosen = chosen[each_once(lattice, slivers.middles[chosen])]
            cells = lattice.cells_holding(slivers.middles[chosen])
            if is_smooth:
                least = 1 / bodies.survey.divisions
                thicknesses = _diagonal_thicknesses(lattice, shapes, cells, slivers.middles[chosen])
                is_lost = thicknesses < least
            else:
                least = 1.0
                thicknesses = slivers.thicknesses[chosen]
                is_lost = ~slivers.holds_centre[chosen]
            is_inner, is_sheet = _inner_and_sheet(lattice, cells, thicknesses, axis)
            is_lost &= is_inner
            if is_smooth:
                crossings = sum(np.count_nonzero(found.wall_owners == number) for found in by_axis)
                is_refused = (is_lost & is_sheet).any() or 2 * is_lost.sum() > MOST_LOST * crossings
            else:  # Whoever asks for a staircase accepts blunt edges.
                is_refused = is_lost.any() and is_sheet.any()
            if is_refused:
                worst = np.flatnonzero(is_lost)[is_sheet[is_lost].argmax()]
                raise _refusal(bodies, number, cells[worst], float(thicknesses[worst]), least)


def _diagonal_thicknesses(
    lattice: Lattice, shapes: Sequence[Shape], cells: np.ndarray, middles: np.ndarray
) -> np.ndarray:
    """The side, in cells, of the smallest cube that has corners in the gas on both sides of each thin part.

    Gas passes through such a cube. For a plane sheet, 1 / side is the sum of 1 / (its thickness along each axis).
    """
    widths = lattice.widths(cells)
    chords = (_chords(shapes, axis, middles, widths[:, axis]) for axis in range(lattice.dimensions))
    return np.asarray(1 / sum(1 / np.maximum(chord, 1e-300) for chord in chords))


def _chords(shapes: Sequence[Shape], axis: int, points: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """How many cells of solid lie on the line along an axis through each point."""
    owner_at = owners_along(shapes, axis, list(points.T))
    start = points[:, axis]
    ends = []
    for step in (-widths, widths):
        beyond = start + REACHES[0] * step
        for reach in REACHES[1:]:
            beyond = np.where(owner_at(beyond) > 0, start + reach * step, beyond)
        ends.append(last_place(lambda along: owner_at(along) > 0, start, beyond))
    return np.asarray((ends[1] - ends[0]) / widths)


def _inner_and_sheet(
    lattice: Lattice, cells: np.ndarray, thicknesses: np.ndarray, axis: int
) -> tuple[np.ndarray, np.ndarray]:
    """Which slivers have others on all the neighbouring lines; and which of those have no thinner one there."""
    numbers = lattice.numbers(cells)
    lengths = thicknesses * lattice.widths(cells)[:, axis]
    is_inner = np.ones(len(cells), bool)
    is_tapered = np.zeros(len(cells), bool)
    for step in (side * lattice.unit(a) for a in range(lattice.dimensions) if a != axis for side in (-1, 1)):
        nearby = [found_in(lattice.numbers(cells + step + k * lattice.unit(axis)), numbers) for k in (-1, 0, 1)]
        neighbours = np.max(nearby, axis=0)
        is_inner &= (neighbours >= 0) & lattice.holds(cells + step)
        is_tapered |= lengths[neighbours] < (1 - LEAST_TAPER) * lengths
    return is_inner, is_inner & ~is_tapered


def _refusal(bodies: Bodies, number: int, cell: np.ndarray, thickness: float, least: float) -> InputError:
    position = bodies.lattice.positions(cell[None])[0]
    place = ", ".join(f"{axis} = {value:.4g}" for axis, value in zip(bodies.grid.axes, position, strict=True))
    problem = (
        f"the solid {bodies.names[number - 1]} is too thin for the grid, which would lose a part of it and let "
        f"the gas through. Near {place} it has {thickness / least:.0%} of the thickness that it needs. "
        "Use a finer grid there, or make that part thicker"
    )
    return InputError(problem, f"solids.{number - 1}.{bodies.solids[number - 1].shape_key}")
