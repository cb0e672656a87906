from __future__ import annotations

from igfw.plugin import (
    Faces,
    Flux,
    Gas,
    Line,
    RiemannSolver,
    State,
    Value,
    conserved,
    euler_flux,
    fastest_wave,
    is_physical,
    maximum,
    primitive,
    where,
)


class Force(RiemannSolver):
    """The mean of the Lax-Friedrichs and Lax-Wendroff fluxes. It smears more as the time step shrinks."""

    name = "force"
    citation = "Toro and Billett, IMA J. Numer. Anal. 20 (2000) 47; Toro et al., J. Comput. Phys. 228 (2009) 3368"

    def line_flux(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Flux:
        return _force(faces.left, faces.right, line.face_spacing / (cells.dimensions * line.dt), gas)

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        """With no grid, the step is the longest that the two states allow."""
        return _force(left, right, maximum(*(fastest_wave(side, gas) for side in (left, right))), gas)


def _force(left: State, right: State, speed: Value, gas: Gas) -> Flux:
    left_flux = euler_flux(left, gas)
    right_flux = euler_flux(right, gas)
    before, after = conserved(left, gas), conserved(right, gas)
    friedrichs = 0.5 * (left_flux + right_flux - speed * (after - before))
    middle = primitive(0.5 * (before + after - (right_flux - left_flux) / speed), gas)
    flux: Flux = where(is_physical(middle), 0.5 * (friedrichs + euler_flux(middle, gas)), friedrichs)
    return flux
