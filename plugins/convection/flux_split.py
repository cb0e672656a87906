from __future__ import annotations

from typing import Literal

from igfw.plugin import (
    Convection,
    Flux,
    Gas,
    Line,
    Reconstruction,
    RoeWaves,
    Scheme,
    State,
    Stencil,
    StencilReconstruction,
    Vector,
    conserved,
    euler_flux,
    has_gas_waves,
    maximum,
    shift,
    wave_speeds,
)
from igfw_plugins.physics.equations.navier_stokes import equations_of


class FluxSplit(Convection):
    """Finite differences with Lax-Friedrichs splitting of each characteristic flux, which `recon` reconstructs."""

    name = "flux-split"
    citation = "Shu and Osher, J. Comput. Phys. 83 (1989) 32; Jiang and Shu, J. Comput. Phys. 126 (1996) 202"
    uses = ("recon",)
    default_parts = {"recon": "igfw.wenoz5"}

    speed: Literal["local", "line"] = "local"
    """Where each wave's largest speed, which sets its dissipation, is sought: in the stencil or the whole line."""

    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        recon = scheme.recon
        waves = RoeWaves(cells, shift(cells, 1), gas)
        offsets = range(-recon.reach, recon.reach + 2)
        fluxes = euler_flux(cells, gas)
        variables = conserved(cells, gas)
        speeds = abs(wave_speeds(cells, gas))
        if not has_gas_waves(gas) and not equations_of(gas).offers("waves"):  # each variable may then hold any wave
            speeds = Vector([maximum(*speeds)] * len(cells))
        alpha = maximum(*(shift(speeds, k) for k in offsets))
        if self.speed == "line":
            alpha = maximum(alpha, line.largest(speeds + 0 * cells[0] if not has_gas_waves(gas) else speeds))
        if not isinstance(recon, StencilReconstruction):
            # A line solve cannot take each face's own variables, so only the dissipation is split into waves.
            (f_left, f_right), (left, right) = (_sides(recon, vector, line) for vector in (fluxes, variables))
            return 0.5 * (f_left + f_right - waves.join(alpha * waves.split(right - left)))
        pairs = [(waves.split(shift(fluxes, k)), alpha * waves.split(shift(variables, k))) for k in offsets]
        forward, backward = [0.5 * (f + q) for f, q in pairs], [0.5 * (f - q) for f, q in reversed(pairs)]
        return waves.join(_upwind(recon, forward) + _upwind(recon, backward))

    def check(self, scheme: Scheme) -> str | None:
        if scheme.recon.is_scalar:
            return None
        return f"needs a reconstruction that takes one variable at a time, and {scheme.recon.name!r} does not"


def _upwind(recon: StencilReconstruction, cells: list[Vector]) -> Vector:
    return Vector(recon.face_value(Stencil(list(wave))) for wave in zip(*cells, strict=True))


def _sides(recon: Reconstruction, vector: Flux, line: Line) -> list[Flux]:
    return [Flux(side) for side in zip(*(recon.reconstruct(part, line) for part in vector), strict=True)]
