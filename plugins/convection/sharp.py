"""The default scheme. docs/robustness.md describes the method."""

from __future__ import annotations

from pydantic import Field

from igfw.plugin import (
    Condition,
    Convection,
    Equations,
    Faces,
    Flux,
    Gas,
    Limited,
    Line,
    Reconstruction,
    RiemannSolver,
    Scheme,
    State,
    checked,
    mirrored_at_walls,
    part,
    physical_faces,
    rarely,
    scales,
    shift,
    sound_speed,
    where,
)
from igfw_plugins.equations.gas import RealGas

from ..sensors.regimes import FlowRegimes, Regimes, is_monotone


class Sharp(Convection):
    """The default: a Godunov scheme on implicit gradients that suits each face to the flow round it."""

    name = "sharp"
    citation = "igfw, docs/robustness.md"
    reach = 5
    uses = ("recon", "limiter", "flux", "correction")
    default_parts = {
        "recon": "igfw.ig4:gradient.symmetric=true",
        "limiter": "igfw.bvd-mig4",
        "flux": "igfw.hllc",
        "correction": "igfw.curvature",
    }

    sensor: FlowRegimes = part("flow-regimes")
    """Tells where the flow is smooth, swirling, shocked or cold."""
    cold_recon: Reconstruction = part("muscl:slope=van-leer")
    """For cold fast gas, in which a high-order error of the kinetic energy would swamp the pressure."""
    shock_flux: RiemannSolver = part("hll")
    """For faces in and beside strong shocks, where a sharper flux lets rows of cells drift apart."""
    stall_recon: Reconstruction = part("muscl:slope=minmod")
    """For a stalled shock. Only a profile that is a few cells wide keeps its shape from one cell to the next."""
    stall_flux: RiemannSolver = part("rusanov")
    """For a stalled shock."""
    burst_flux: RiemannSolver = part("exact")
    """For a great jump in pressure that is not yet a shock, whose fan other fluxes smear. A real gas goes without."""
    burst: float = Field(default=0.3, gt=0)
    """Such a jump between a face's two states is more than this share of their mean pressure."""

    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        unlimited = checked(scheme.recon.states, cells, line, gas)
        limited = checked(scheme.limiter.limit, unlimited, cells, line, gas)
        # Nothing is known of the shocks and eddies of other equations.
        regimes = None if isinstance(gas, Equations) else self.sensor.regimes(cells, unlimited, line, gas)
        if regimes:
            limited = self._suited_faces(unlimited, limited, regimes, cells, line, gas)
        line.count("limited_faces", limited.taken_over)
        faces = mirrored_at_walls(physical_faces(limited, cells, line) if scheme.face_fallback else limited.faces, line)

        flux = checked(scheme.flux.line_flux, faces, cells, line, gas)
        if regimes:
            flux = self._suited_flux(flux, faces, regimes, gas)
        if scheme.correction:
            is_corrected = self.sensor.is_smooth(cells, faces, gas)
            if regimes:
                is_corrected = (is_corrected | regimes.swirling) & ~regimes.stalled
            flux += where(is_corrected, checked(scheme.correction.correct, faces, cells, scheme.recon, line, gas), 0.0)
        return flux

    def _suited_faces(
        self, unlimited: Faces, limited: Limited, regimes: Regimes, cells: State, line: Line, gas: Gas
    ) -> Limited:
        """Each regime overrules those before it."""
        faces = limited.faces
        if cells.dimensions > 1:
            faces = where(regimes.swirling, _with_only_contacts_limited(unlimited, faces, cells, gas), faces)
        faces = rarely(regimes.cold, checked(self.cold_recon.states, cells, line, gas), faces)
        faces = rarely(regimes.stalled, checked(self.stall_recon.states, cells, line, gas), faces)
        return Limited(faces, regimes.cold | regimes.stalled | limited.taken_over, limited.fallback)

    def _suited_flux(self, flux: Flux, faces: Faces, regimes: Regimes, gas: Gas) -> Flux:
        """Each regime overrules those before it."""
        is_shocked = regimes.shocked if faces.left.dimensions == 1 else regimes.shocked & ~regimes.swirling
        if not isinstance(gas, RealGas):
            is_bursting = self._is_bursting(faces, gas) & ~(regimes.shocked | regimes.swirling)
            flux = rarely(is_bursting, checked(self.burst_flux.flux, *faces, gas), flux)
        flux = rarely(is_shocked, checked(self.shock_flux.flux, *faces, gas), flux)
        suited: Flux = rarely(regimes.stalled, checked(self.stall_flux.flux, *faces, gas), flux)
        return suited

    def _is_bursting(self, faces: Faces, gas: Gas) -> Condition:
        sizes = scales(faces.left, gas).p + scales(faces.right, gas).p
        return abs(faces.left.p - faces.right.p) > 0.5 * self.burst * sizes


def _with_only_contacts_limited(unlimited: Faces, limited: Faces, cells: State, gas: Gas) -> Faces:
    """The limited states, with the sound waves of the unlimited ones; and with their shear too, but at a slip line."""
    c = sound_speed(cells, gas)
    compliance = (2 / (c + shift(c, 1))) ** 2
    is_slip_line = is_monotone(cells.velocity[1:])

    def combined(free: State, held: State) -> State:
        shear = where(is_slip_line, held.velocity[1:], free.velocity[1:])
        return held.replace(rho=held.rho + compliance * (free.p - held.p), velocity=(free.u, *shear), p=free.p)

    return Faces(*map(combined, unlimited, limited))
