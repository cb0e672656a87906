"""Refuses a solid of which a part is so thin that the grid would lose it, and let the gas through."""

from __future__ import annotations

from typing import Any

import numpy as np

from igfw import InputError

from .survey.lattice import Lattice, found_in
from .survey.slivers import Slivers, slivers_along

MOST_LOST = 0.1
"""Of the places where grid lines cross a solid's wall. A sharp edge always loses its very tip, on any grid."""
LEAST_TAPER = 0.02
"""If its thickness changes by less than this share from one line to the next, a lost part is a sheet and no edge."""


def refuse_lost_parts(domain: Any) -> None:
    lattice, shapes = domain.lattice, [solid.shape for solid in domain.solids]
    found = [slivers_along(lattice, shapes, axis) for axis in range(lattice.dimensions)]
    for axis, slivers in enumerate(found):
        for number in np.unique(slivers.owners).tolist():
            is_smooth = domain.solids[number - 1].smooth
            least = 1 / domain.survey.divisions if is_smooth else 1.0
            is_lost = (slivers.owners == number) & (slivers.thicknesses < least) & (is_smooth | ~slivers.holds_centre)
            cells, thicknesses, is_sheet = _patches(lattice, slivers, is_lost, axis)
            crossings = sum(np.count_nonzero(own.wall_owners == number) for own in found)
            # Whoever asks for a staircase accepts blunt edges.
            if is_sheet.any() or (is_smooth and 2 * len(cells) > MOST_LOST * crossings):
                first = int(is_sheet.argmax())
                raise _refusal(domain, number, axis, cells[first], float(thicknesses[first]), least)


def _patches(
    lattice: Lattice, slivers: Slivers, is_lost: np.ndarray, axis: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of the lost slivers with others on all neighbouring lines: the cells, the thicknesses, and which are level."""
    numbers, first = np.unique(lattice.numbers(slivers.cells[is_lost]), return_index=True)
    cells, thicknesses = slivers.cells[is_lost][first], slivers.thicknesses[is_lost][first]
    thickness_at = thicknesses * lattice.widths(cells)[:, axis]
    is_inner, is_level = np.ones(len(cells), bool), np.ones(len(cells), bool)
    for step in (side * lattice.unit(a) for a in range(lattice.dimensions) if a != axis for side in (-1, 1)):
        nearby = [found_in(lattice.numbers(cells + step + k * lattice.unit(axis)), numbers) for k in (-1, 0, 1)]
        neighbours = np.max(nearby, axis=0)
        is_inner &= (neighbours >= 0) & lattice.holds(cells + step)
        is_level &= np.abs(thickness_at[neighbours] - thickness_at) < LEAST_TAPER * thickness_at
    return cells[is_inner], thicknesses[is_inner], is_level[is_inner]


def _refusal(domain: Any, number: int, axis: int, cell: np.ndarray, thickness: float, least: float) -> InputError:
    axes, solid = domain.grid.axes, domain.solids[number - 1]
    place = ", ".join(f"{a} = {own:.4g}" for a, own in zip(axes, domain.lattice.positions(cell[None])[0], strict=True))
    problem = (
        f"the solid {domain.solid_names[number - 1]} is too thin for the grid. Near {place} it is "
        f"{thickness:.2g} cells thick along {axes[axis]}, and a part under {least:g} would be lost and let the gas "
        "through. Use a finer grid there, or make that part thicker"
    )
    return InputError(problem, f"solids.{number - 1}.{solid.shape_key}")
