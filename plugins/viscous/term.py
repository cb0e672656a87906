"""Adds a viscous plugin's flux to each sweep, and its diffusivity to the limits on the time step."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Any

from igfw import Case
from igfw.plugin import (
    Flux,
    Gas,
    Gradient,
    Line,
    Scheme,
    State,
    Vector,
    ViscousFlux,
    checked,
    fastest_diffusion,
    has_temperature,
    heat_capacities,
    maximum,
    minimum,
    rarely,
    shift,
    viscosity,
    where,
)
from igfw.provisional import Data, DiffusionLimit, DiffusionRates, FluxTerm, OnLine, Spacing
from igfw_plugins.hoops import hoop_curvatures
from igfw_plugins.mesh_traits import cuts_cells
from igfw_plugins.on_face import OnFace
from igfw_plugins.troubled import TROUBLED, beside

from .alpha_damping import AlphaDamping
from .central import Central, mean, stress_per_viscosity, velocity_gradient
from .diffusivity import (
    acts_without_viscosity,
    hidden_diffusivity,
    hides_diffusivity,
    scales_with_derivatives,
    viscous_flux,
)
from .subgrid import EddyViscosity

NARROW_GRADIENT = "igfw.e2"
REPAIR_VISCOUS = "igfw.central"  # on the faces of cells that would turn negative


def is_viscous(case: Case) -> bool:
    return bool(case.gas.is_viscous or acts_without_viscosity(case))


class Viscosity(FluxTerm):
    is_viscous = True

    def __init__(self, case: Case) -> None:
        self._case = case
        self._measures_diffusivity = hides_diffusivity(case)

    def flux(self, flux: Flux, on: OnLine) -> Flux:
        scheme, gas, cells, line = self._case.scheme, self._case.gas, on.cells.without_scalars(), on.line
        order = scheme.viscous.order if scheme.viscous.reach + scheme.gradient.reach + 2 <= scheme.ghosts else 2

        def on_line(state: State, own: Line) -> Flux:
            usual = viscous_flux(scheme, state, own, gas)
            if (is_narrow := on.faces.irregular.is_narrow_for_diffusion) is False:
                return usual
            spare = replace(own, counts={}, step_limits={})  # its limits on the step have just been given
            narrow = checked(scheme.viscous.flux, state, own.across, Gradient.choose(NARROW_GRADIENT), spare, gas)
            return rarely(is_narrow, narrow, usual)

        def flux_of(state: State) -> Flux:
            return _over_spacing(partial(on_line, state), on.faces.spacing, line, lambda: self._is_scalable, order)

        viscous = flux_of(cells)
        if self._measures_diffusivity:
            line.limit_step(diffusivity=hidden_diffusivity(flux_of, cells, line, self._case))
        if line.supplied and TROUBLED in line.supplied:
            monotone = _over_spacing(
                lambda own: _monotone_flux(scheme, cells, own, gas), on.faces.spacing, line, lambda: True, 2
            )
            viscous = rarely(beside(line.supplied[TROUBLED]), monotone, viscous)
        if strains := _hoop_strains(on):  # the hoops' share of the divergence
            mu = mean(viscosity(cells, gas)) + self._eddy_viscosity(on)
            stress = (-2 / 3) * mu * mean(sum(strains))
            push = (viscous.momentum[0] - stress, *viscous.momentum[1:])
            viscous = viscous.replace(momentum=push, energy=viscous.energy - stress * mean(cells.u))
        if insulated := on.faces.insulated:
            viscous = viscous.replace(energy=where(reduce(operator.or_, insulated), 0.0, viscous.energy))
        return flux + viscous

    def face_flux(self, flux: Flux, face: OnFace) -> Flux:
        gas, model, sides = self._case.gas, self._case.scheme.viscous, [own.without_scalars() for own in face.cells]
        mu, eddies = 0.5 * sum(viscosity(own, gas) for own in sides), self._eddy_viscosity(face)
        stress = (mu + eddies) * stress_per_viscosity(face.slopes, face.hoop_strain)
        if isinstance(model, EddyViscosity):
            fastest = maximum(*(fastest_diffusion(own, gas, model.prandtl) for own in sides))
            face.diffusivities.append(fastest * eddies / minimum(*(own.rho for own in sides)))
        heating = stress.dot(face.velocity)
        if has_temperature(gas):
            conduction = mu / gas.prandtl + (eddies / model.prandtl if isinstance(model, EddyViscosity) else 0.0)
            heating += conduction * 0.5 * sum(heat_capacities(own, gas)[0] for own in sides) * face.warming
        return flux.replace(momentum=flux.momentum - stress, energy=flux.energy - heating)

    def warnings(self, stepper: Any) -> list[str]:
        model = self._case.scheme.viscous
        is_known = isinstance(model.molecular if isinstance(model, EddyViscosity) else model, AlphaDamping | Central)
        problem = f"cut cells take a Newtonian stress and Fourier's law in place of {model}, which needs a grid line"
        return [problem] * (cuts_cells(self._case) and not is_known)

    def hoop_stress(self, on: OnLine) -> Data:
        cells, strains, eddies = on.cells, _hoop_strains(on), self._eddy_viscosity(on)
        spreading = (shift(cells.u, 1) - shift(cells.u, -1)) * (0.5 / on.line.spacing) + sum(strains)
        spreading += sum(derivative[k] for k, derivative in enumerate(on.line.across, 1))
        mu = viscosity(cells, self._case.gas) + 0.5 * (shift(eddies, -1) + eddies)
        # Beside the axis this damps the radial velocity as fast as the stresses on the faces do.
        bending = sum((curvature * on.line.spacing) ** 2 for curvature in hoop_curvatures(on.line))
        on.line.limit_step(diffusivity=where(on.line.index >= 0, mu / cells.rho * bending * (1 / 6), 0.0))
        return mu * (2 * strains[0] - (2 / 3) * spreading)

    def eddy_mixing(self, on: OnLine | OnFace) -> Data | None:
        model = self._case.scheme.viscous
        return self._eddy_viscosity(on) * (1 / model.schmidt) if isinstance(model, EddyViscosity) else None

    def _eddy_viscosity(self, on: OnLine | OnFace) -> Data:
        """The dynamic one, at a face or at the face after each cell."""
        if not isinstance(model := self._case.scheme.viscous, EddyViscosity):
            return 0.0
        if isinstance(on, OnFace):
            return 0.5 * (on.cells.left.rho + on.cells.right.rho) * model.eddy(on.slopes, on.spacings)
        line = replace(on.line, spacing=on.line.face_spacing)
        return mean(on.cells.rho) * model.eddy_on_line(velocity_gradient(on.cells, line.across, line), line)

    @cached_property
    def _is_scalable(self) -> bool:
        return scales_with_derivatives(self._case)


class ViscousLimit(DiffusionLimit):
    def __init__(self, case: Case) -> None:
        self._case = case

    def diffusion_rates(self, state: State, per_length: Vector) -> DiffusionRates:
        nu, fastest = self._case.physics.diffusivity(state)
        damping = self._case.scheme.viscous.stiffness * fastest * per_length.dot(per_length)
        return DiffusionRates(4 * maximum(*per_length) ** 2 * nu, damping * nu)


def _hoop_strains(on: OnLine) -> list[Data]:
    radial = on.cells.velocity[on.cells.dimensions - 1 - on.line.axis]
    return [radial * curvature for curvature in hoop_curvatures(on.line)]


def _over_spacing(
    flux: Callable[[Line], Flux], metric: Spacing, line: Line, is_scalable: Callable[[], bool], order: int
) -> Flux:
    """On a stretched axis, a flux in proportion to the derivatives is taken on the index; any other at the faces."""
    if not metric.is_stretched:
        return flux(line)
    if not is_scalable():
        return flux(replace(line, spacing=line.face_spacing))
    across = [derivative * line.spacing for derivative in line.across]
    divided: Flux = metric.divided(flux(replace(line, spacing=1.0, stretched_faces=None, across=across)), order)
    return divided


def _monotone_flux(scheme: Scheme, cells: State, line: Line, gas: Gas) -> Flux:
    """With no derivatives across the line, stress can only heat and heat can only flow downhill."""
    still = [0 * derivative for derivative in line.across]
    return checked(ViscousFlux.choose(REPAIR_VISCOUS).flux, cells, still, scheme.gradient, line, gas)
