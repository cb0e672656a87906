"""The fluxes through the faces of cut cells."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from igfw.plugin import Faces, Vector, where
from igfw.provisional import Access, Data, Layout, Outcome, Workspace

from ..survey.cells import Survey
from .faces import FaceList, with_and_without_rises
from .slopes import Slopes
from .weight import rise_between


class LinkFluxes(FaceList):
    """Second order, by the scheme's Riemann solver. The faces along all axes are in one list."""

    def __init__(self, case: Any, layout: Layout, workspace: Workspace, slopes: Slopes, survey: Survey) -> None:
        lattice, links = survey.lattice, survey.links
        low, high = links.low, links.low + links.step
        spacings = 0.5 * (lattice.widths(low) + lattice.widths(high))
        shape = {"axis": links.axis, "area": links.area, "spacings": spacings, "step": links.step * spacings}
        # A derivative is corrected along the step as the cells see it, or long cells would turn it aside.
        shape["correction"] = links.step / spacings / (links.step**2).sum(axis=1, keepdims=True)
        shape["distance"] = np.linalg.norm(links.step, axis=1) * spacings[np.arange(len(low)), links.axis]
        shape["hoops"] = hoop_curvature(survey, low + links.offset)
        shape |= {"cells_apart": links.step} if slopes.weighed_axes else {}
        sides = [(lattice.numbers(low), links.offset), (lattice.numbers(high), links.offset - links.step)]
        super().__init__(case, layout, workspace, slopes, sides, shape)
        self._finish(self._formulas, sides=2)

    def _formulas(self, access: Access) -> Outcome:
        physics, (axis,), (area,) = self._physics, self._shape(access, "axis"), self._shape(access, "area")

        def by_axis(value: Callable[[int], Any]) -> Any:
            result = value(0)
            for other in self._axes[1:]:
                result = where(axis == other, value(other), result)
            return result

        def cyclic(parts: Any) -> Any:
            return by_axis(lambda a: tuple(parts[(a + k) % len(parts)] for k in range(len(parts))))

        hydrostatic_rises = self._lifts(access) if self._slopes.weighed_axes else []
        states, is_troubled = self._states(access, 2, hydrostatic_rises)
        turned = [by_axis(own.rotated) for own in states]
        if all(physics.gas_along(a) is physics.gas for a in self._axes):
            flux = self._riemann_flux(turned, is_troubled, physics.gas)
        else:
            flux = by_axis(lambda a: self._riemann_flux(turned, is_troubled, physics.gas_along(a)))

        values = [self._values(access, side) for side in (0, 1)]
        gradient = cyclic(self._corrected(access, *values)) if self._slopes.diffuses else ()
        velocity = 0.5 * (physics.velocity(states[0]) + physics.velocity(states[1]))
        face = self._on_face(
            Faces(*(by_axis(physics.state(own.__getitem__).rotated) for own in values)),
            Vector(cyclic(velocity)),
            [Vector(cyclic(physics.velocity(physics.state(own.__getitem__)))) for own in gradient],
            gradient[0] if gradient else Vector(()),
            distance=self._shape(access, "distance")[0],
            spacings=Vector(cyclic(self._shape(access, "spacings"))),
            hoop_strain=velocity[-1] * self._shape(access, "hoops")[0] if len(velocity) else 0.0,
        )
        fluxes = with_and_without_rises(self._with_terms(flux, face), hydrostatic_rises)
        on_grid_axes = by_axis(lambda a: tuple(flux.rotated(-a) for flux in fluxes))
        return self._outcome(access, (area * part for flux in on_grid_axes for part in flux), face)

    def _lifts(self, access: Access) -> list[Data]:
        """The hydrostatic rises from the two cells to the face, made to agree with that from one cell to the other."""
        low, high = (self._hydrostatic_rise(access, side) for side in (0, 1))
        between = rise_between(self._weights(access, 0), self._weights(access, 1), self._shape(access, "cells_apart"))
        misfit = between - (low - high)
        return [low + 0.5 * misfit, high - 0.5 * misfit]

    def _corrected(self, access: Access, low: Vector, high: Vector) -> list[Vector]:
        """The mean of the two cells' gradients, made to agree with the difference between them."""
        gradient = self._gradient(access)
        misfit = high - low - sum(step * own for step, own in zip(self._shape(access, "step"), gradient, strict=True))
        return [own + share * misfit for share, own in zip(self._shape(access, "correction"), gradient, strict=True)]


def hoop_curvature(survey: Survey, places: np.ndarray) -> np.ndarray:
    """1 / r, for each direction that goes round the axis. It stays finite on the axis, where nothing flows out."""
    lattice = survey.lattice
    return np.asarray(
        lattice.hoops / np.maximum(lattice.positions(places)[:, -1], 0.5 * lattice.grid.least_spacing[-1])
    )
