"""The fluxes through the faces of cut cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from igfw import Case
from igfw.plugin import FaceGradients, Faces, Flux, State, Vector, where
from igfw.provisional import Access, Data, Layout, Outcome, Workspace
from igfw_plugins.support.directions import directions_from
from igfw_plugins.support.protocols.hoops import hoop_strains, radial_velocity
from igfw_plugins.support.protocols.on_face import OnFace

from ..survey.cells import Survey
from .faces import FaceList, with_and_without_rises
from .slopes import Slopes
from .weight import rise_between


class LinkFluxes(FaceList):
    """Second order, by the scheme's Riemann solver. The faces along all axes are in one list."""

    def __init__(self, case: Case, layout: Layout, workspace: Workspace, slopes: Slopes, survey: Survey) -> None:
        lattice = survey.lattice
        links = survey.links
        low, high = links.low, links.low + links.step
        spacings = 0.5 * (lattice.widths(low) + lattice.widths(high))
        shape = {"axis": links.axis, "area": links.area, "spacings": spacings, "step": links.step * spacings}
        # A derivative is corrected along the step as the cells see it, or long cells would turn it aside.
        shape["correction"] = links.step / spacings / (links.step**2).sum(axis=1, keepdims=True)
        shape["distance"] = np.linalg.norm(links.step, axis=1) * spacings[np.arange(len(low)), links.axis]
        shape["curvature"] = curvature_at(survey, low + links.offset)
        shape |= {"cells_apart": links.step} if slopes.weighed_axes else {}
        sides = [(lattice.numbers(low), links.offset), (lattice.numbers(high), links.offset - links.step)]
        super().__init__(case, layout, workspace, slopes, sides, shape)
        self._finish(self._formulas, sides=2)

    def _formulas(self, access: Access) -> Outcome:
        physics = self._physics
        (area,) = self._shape(access, "area")
        hydrostatic_rises = self._lifts(access) if self._slopes.weighed_axes else []
        states, is_troubled = self._states(access, 2, hydrostatic_rises)
        turned = [self._by_axis(access, state.rotated) for state in states]
        face = self._face(access, states)

        def flux_along(axis: int) -> Flux:
            gas = physics.gas_along(axis)
            return self._with_terms(self._riemann_flux(turned, is_troubled, gas), face._replace(gas=gas))

        is_isotropic = physics.gas_along(0) is physics.gas
        flux = flux_along(0) if is_isotropic else self._by_axis(access, flux_along)
        fluxes = with_and_without_rises(flux, hydrostatic_rises)
        on_grid_axes = self._by_axis(access, lambda axis: tuple(flux.rotated(-axis) for flux in fluxes))
        return self._outcome(access, (area * part for flux in on_grid_axes for part in flux), face)

    def _by_axis(self, access: Access, value: Callable[[int], Any]) -> Any:
        """Return, at each face, the value for the axis that it lies across."""
        (axis,) = self._shape(access, "axis")
        result = value(0)
        for other in self._axes[1:]:
            result = where(axis == other, value(other), result)
        return result

    def _face(self, access: Access, states: Sequence[State]) -> OnFace:
        """`states` are those on the two sides of the face, on the grid's axes."""
        by_axis = partial(self._by_axis, access)
        values = [self._values(access, side) for side in (0, 1)]
        cells = Faces(*(by_axis(self._physics.state(side.__getitem__).rotated) for side in values))
        state = 0.5 * (states[0] + states[1])
        spacings = self._shape(access, "spacings")
        strain = radial_velocity(state, 0) * self._shape(access, "curvature")[0]
        return OnFace(
            cells=cells,
            state=by_axis(state.rotated),
            gradients=self._turned_gradients(access, cells, values) if self._slopes.diffuses else None,
            gas=self._physics.gas,
            distance=self._shape(access, "distance")[0],
            spacings=by_axis(lambda axis: Vector(spacings[(axis + k) % len(spacings)] for k in self._axes)),
            hoop_strains=by_axis(lambda axis: hoop_strains(state, axis, self._hoops, strain)),
            diffusivities=[],
        )

    def _turned_gradients(self, access: Access, cells: Faces, values: Sequence[Vector]) -> FaceGradients:
        gradient = self._corrected(access, *values)
        of_state = [self._physics.state(derivative.__getitem__) for derivative in gradient]
        level = 0 * of_state[0]

        def turned(axis: int) -> tuple[State, ...]:
            derivatives = (of_state[other] if other in self._axes else level for other in directions_from(axis, level))
            return tuple(derivative.rotated(axis) for derivative in derivatives)

        derived = self._by_axis(access, lambda axis: gradient[axis][self._slopes.count :])
        return self._face_gradients(cells, self._by_axis(access, turned), derived)

    def _lifts(self, access: Access) -> list[Data]:
        """The hydrostatic rises from the two cells to the face, made to agree with that from one cell to the other."""
        low, high = (self._hydrostatic_rise(access, side) for side in (0, 1))
        between = rise_between(self._weights(access, 0), self._weights(access, 1), self._shape(access, "cells_apart"))
        misfit = between - (low - high)
        return [low + 0.5 * misfit, high - 0.5 * misfit]

    def _corrected(self, access: Access, low: Vector, high: Vector) -> list[Vector]:
        """The mean of the two cells' gradients, made to agree with the difference between them."""
        gradient = self._gradient(access)
        steps = self._shape(access, "step")
        misfit = high - low - sum(step * slope for step, slope in zip(steps, gradient, strict=True))
        shares = self._shape(access, "correction")
        return [slope + share * misfit for share, slope in zip(shares, gradient, strict=True)]


def curvature_at(survey: Survey, places: np.ndarray) -> np.ndarray:
    """Return 1 / r. It stays finite on the axis, where nothing flows out."""
    lattice = survey.lattice
    return np.asarray(
        bool(lattice.hoops) / np.maximum(lattice.positions(places)[:, -1], 0.5 * lattice.grid.least_spacing[-1])
    )
