"""The default scheme. docs/explanation/default-scheme.md describes the method."""

from __future__ import annotations

from typing import TypeVar

from pydantic import Field

from igfw.plugin import (
    Condition,
    Convection,
    Faces,
    Flux,
    Gas,
    Limited,
    Limiter,
    Line,
    Reconstruction,
    RiemannSolver,
    Scheme,
    State,
    Value,
    Vector,
    checked,
    has_gas_waves,
    is_real_gas,
    maximum,
    mirrored_at_walls,
    part,
    physical_faces,
    rarely,
    scales,
    shift,
    sound_speed,
    where,
)
from igfw.provisional import each
from igfw_plugins.sensors.regimes import FlowRegimes, Regimes, is_monotone
from igfw_plugins.support.protocols.hydrostatic import balanced_faces, hydrostatic_on

from .stable_layers import reversible_at_layers

Bundle = TypeVar("Bundle", Faces, Flux)


class Sharp(Convection):
    """The default: a Godunov scheme with implicit gradients, which adapts each face's method to the local flow."""

    name = "sharp"
    citation = "igfw, docs/explanation/default-scheme.md"
    reach = 4
    uses = ("recon", "limiter", "flux", "correction")
    default_parts = {
        "recon": "igfw.ig4:gradient.symmetric=true",
        "limiter": "igfw.bvd-mig4",
        "flux": "igfw.hllc",
        "correction": "igfw.curvature",
    }

    sensor: FlowRegimes = part("flow-regimes")
    """Classifies the flow as smooth, swirling, shocked or cold. It must be `flow-regimes` or a subclass of it."""
    cold_recon: Reconstruction = part("muscl:slope=van-leer")
    """The reconstruction in cold, fast gas, where a small error in the kinetic energy would swamp the pressure."""
    shock_flux: RiemannSolver = part("hll")
    """The Riemann solver in and beside strong shocks, where a less dissipative one causes odd-even decoupling."""
    stall_recon: Reconstruction = part("muscl:slope=minmod")
    """The reconstruction at stalled (nearly stationary) shocks and in bubbly liquids, where thin shocks oscillate."""
    stall_flux: RiemannSolver = part("rusanov")
    """The Riemann solver at stalled shocks."""
    burst_flux: RiemannSolver = part("exact")
    """The Riemann solver at a large pressure jump that is not yet a shock. It is not used for a real gas."""
    burst: float = Field(default=0.3, gt=0)
    """`burst_flux` is used where a face's two pressures differ by more than this fraction of their mean."""
    scalar_limiter: Limiter = part("bvd-mp5")
    """The limiter for passive scalars. The default has no `gate`, so it also damps small ripples at their peaks."""

    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        unlimited, limited = balanced_faces(cells, scheme, line, gas)
        # Nothing is known of the shocks and eddies of other equations.
        regimes = None if not has_gas_waves(gas) else self.sensor.regimes(cells, unlimited, line, gas)
        if regimes:
            limited = self._suited_faces(unlimited, limited, regimes, cells, line, gas)
        line.count("limited_faces", limited.taken_over)
        faces = mirrored_at_walls(physical_faces(limited, cells, line) if scheme.face_fallback else limited.faces, line)

        flux = checked(scheme.flux.line_flux, faces, cells, line, gas)
        if regimes:
            flux = self._suited_flux(flux, faces, regimes, gas)
        if (hydrostatic := hydrostatic_on(line, cells)) and not cells.variable_layout.shares:
            flux = reversible_at_layers(flux, faces, cells, hydrostatic, gas)
        if scheme.correction:
            share = where(self.sensor.is_smooth(cells, faces, gas), 1.0, regimes.swirl if regimes else 0.0)
            if regimes:
                share *= 1 - regimes.stall
            flux += share * checked(scheme.correction.correct, faces, cells, scheme.recon, line, gas)
        return flux

    def _suited_faces(
        self, unlimited: Faces, limited: Limited, regimes: Regimes, cells: State, line: Line, gas: Gas
    ) -> Limited:
        """Each regime overrules those before it."""
        faces = limited.faces
        if cells.dimensions > 1:
            faces = _freed_in_eddies(unlimited, faces, regimes.swirl, cells, gas)
        faces = rarely(regimes.cold, checked(self.cold_recon.states, cells, line, gas), faces)
        spreading = maximum(regimes.stall, regimes.bubbly) if cells.variable_layout.shares else regimes.stall
        faces = _blended(faces, checked(self.stall_recon.states, cells, line, gas), spreading)
        return Limited(faces, regimes.cold | (spreading > 0) | limited.taken_over, limited.fallback)

    def _suited_flux(self, flux: Flux, faces: Faces, regimes: Regimes, gas: Gas) -> Flux:
        """Each regime overrules those before it."""
        if not is_real_gas(gas):
            is_bursting = self._is_bursting(faces, gas) & ~regimes.shocked
            flux = rarely(is_bursting, checked(self.burst_flux.flux, *faces, gas), flux)
        flux = rarely(regimes.shocked & (regimes.swirl <= 0), checked(self.shock_flux.flux, *faces, gas), flux)
        return _blended(flux, checked(self.stall_flux.flux, *faces, gas), regimes.stall)

    def _is_bursting(self, faces: Faces, gas: Gas) -> Condition:
        sizes = scales(faces.left, gas).p + scales(faces.right, gas).p
        return abs(faces.left.p - faces.right.p) > 0.5 * self.burst * sizes


def _blended(usual: Bundle, special: Bundle, share: Value) -> Bundle:
    """`usual`, moved by a share of the way to `special`. That share is seldom above 0."""
    blend: Bundle = rarely(share > 0, each(lambda a, b: a + share * (b - a), usual, special), usual)
    return blend


def _freed_in_eddies(unlimited: Faces, limited: Faces, swirl: Value, cells: State, gas: Gas) -> Faces:
    """The limited states, moved by the share `swirl` towards the unlimited ones, but for contacts and slip lines."""
    c = sound_speed(cells, gas)
    compliance = (2 / (c + shift(c, 1))) ** 2
    shear_share = where(is_monotone(cells.velocity[1:]), 0.0, swirl)
    shares = Vector((swirl, *[shear_share] * (cells.dimensions - 1)))

    def freed(free: State, held: State) -> State:
        sound = swirl * (free.p - held.p)
        velocity = held.velocity + shares * (free.velocity - held.velocity)
        return held.replace(rho=held.rho + compliance * sound, velocity=velocity, p=held.p + sound)

    return Faces(*map(freed, unlimited, limited))
