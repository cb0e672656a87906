from __future__ import annotations

from collections.abc import Sequence

from igfw.plugin import Flux, Gas, Gradient, Line, State, Vector, ViscousFlux, diffusive_flux

from .face_gradients import short_face_gradients


class Central(ViscousFlux):
    """Second-order stresses and heat flux, from the two cells at a face. Heat never flows from cold to hot."""

    name = "central"
    citation = "Blazek, Computational Fluid Dynamics: Principles and Applications (2015), section 4.4"
    order = 2
    reach = 0
    stiffness = 4.0

    def flux(self, cells: State, across: Sequence[Vector], gradient: Gradient, line: Line, gas: Gas) -> Flux:
        return diffusive_flux(*short_face_gradients(cells, across, line, gas), gas)
