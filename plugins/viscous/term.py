"""Diffusion in the sweeps, at the faces of cut cells and round an axis, all by the equations' `diffusive_flux`."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, reduce

from igfw import Case, InputError
from igfw.plugin import (
    FaceGradients,
    Flux,
    Gas,
    Gradient,
    Line,
    State,
    Vector,
    ViscousFlux,
    checked,
    derivatives_across,
    diffusive_flux,
    fastest_diffusion,
    maximum,
    minimum,
    rarely,
    shift,
    where,
)
from igfw.provisional import Data, FluxTerm, OnLine, Spacing, Stepper
from igfw_plugins.support.directions import first_vector, spreading
from igfw_plugins.support.protocols.hoops import hoop_curvatures, hoop_directions, hoop_strains, radial_velocity
from igfw_plugins.support.protocols.mesh_traits import cuts_cells, hoops_of
from igfw_plugins.support.protocols.on_face import OnFace
from igfw_plugins.support.protocols.troubled import TROUBLED, beside

from .alpha_damping import AlphaDamping
from .central import Central
from .diffusivity import hidden_diffusivity, hides_diffusivity, reads_all_across, scales_with_derivatives
from .face_gradients import ALL_ACROSS, derivatives_at_cells, mean, short_face_gradients
from .limit import momentum_diffusivity
from .round_axis import Law, flux_with_hoops, hoop_tension
from .subgrid import EddyViscosity, eddy_flux, velocity_slopes

NARROW_GRADIENT = "igfw.e2"  # beside a solid, where the scheme's own has no room
REPAIR_VISCOUS = "igfw.central"  # on the faces of cells that would turn negative


class Diffusion(FluxTerm):
    is_viscous = True

    def __init__(self, case: Case) -> None:
        self._case = case
        self._scheme = case.scheme
        self._eddy_model = case.scheme.viscous if isinstance(case.scheme.viscous, EddyViscosity) else None
        self._measures_diffusivity = hides_diffusivity(case)
        self._hoops = hoops_of(case)
        self.reads_all_across = reads_all_across(case)
        """Whether the law needs other derivatives across a line than the velocity's, which every sweep has."""

        layout = case.physics.variable_layout
        needed = case.grid.dimensions + self._hoops
        if not layout.is_gas and any(len(places) < needed for places in layout.vector_places):
            problem = (
                f"cannot serve the diffusion of {case.gas}, whose vector has no component that goes round the axis"
            )
            raise InputError(f"{problem}. Give it {needed} components", "grid.geometry")

    def flux(self, flux: Flux, on: OnLine) -> Flux:
        on = self._for_law(on)
        diffusive = self._by_scheme(on.cells, on)
        if self._measures_diffusivity:
            hidden = hidden_diffusivity(lambda cells: self._by_scheme(cells, on), on.cells, on.line, self._case)
            on.line.limit_step(diffusivity=hidden)
        if on.line.supplied and TROUBLED in on.line.supplied:
            diffusive = rarely(beside(on.line.supplied[TROUBLED]), self._monotone(on), diffusive)
        if self._hoops and first_vector(on.cells):
            diffusive += self._share_of_hoops(on)
        return flux + _insulated(diffusive, on)

    def face_flux(self, flux: Flux, face: OnFace) -> Flux:
        assert face.gradients is not None
        state = face.state.without_scalars()
        gradients = replace(face.gradients, by_direction=[gradient.without_scalars() for gradient in face.gradients])
        eddy_viscosity = self._eddy_viscosity(face)
        if self._eddy_model:
            fastest = maximum(*(fastest_diffusion(side, face.gas, self._eddy_model.prandtl) for side in face.cells))
            face.diffusivities.append(fastest * eddy_viscosity / minimum(*(side.rho for side in face.cells)))
        law = self._law(face.gas, eddy_viscosity)
        return flux + (
            flux_with_hoops(law, state, gradients, face.hoop_strains) if face.hoop_strains else law(state, gradients)
        )

    def hoop_stress(self, on: OnLine) -> Data:
        on = self._for_law(on)
        cells = on.cells
        line = on.line
        eddies_at_faces = self._eddy_viscosity(on)
        eddy_viscosity = 0.5 * (shift(eddies_at_faces, -1) + eddies_at_faces)

        # Beside the axis this damps the radial velocity as fast as the stresses on the faces do.
        diffusivity = momentum_diffusivity(cells, on.gas) + (eddy_viscosity / cells.rho if self._eddy_model else 0.0)
        bending = sum((curvature * line.spacing) ** 2 for curvature in hoop_curvatures(line))
        line.limit_step(diffusivity=where(line.index >= 0, diffusivity * bending * (1 / 6), 0.0))

        along = (shift(cells, 1) - shift(cells, -1)) * (0.5 / line.spacing)
        across = derivatives_at_cells(cells, line.across, line)
        derived = Vector(on.gas.derived_values(cells))  # of which only the number matters
        gradients = FaceGradients([along, *across], spreading(across), derived, lambda function: function(cells))
        hoop = hoop_directions(cells, line.axis, self._hoops).index(cells.dimensions)
        strains = hoop_strains(cells, line.axis, self._hoops, _hoop_strain(on))
        return hoop_tension(self._law(on.gas, eddy_viscosity), cells, gradients, strains, hoop)

    def eddy_mixing(self, on: OnLine | OnFace) -> Data | None:
        if not self._eddy_model:
            return None
        return self._eddy_viscosity(self._for_law(on) if isinstance(on, OnLine) else on) * (
            1 / self._eddy_model.schmidt
        )

    def warnings(self, stepper: Stepper) -> list[str]:
        plugin = self._eddy_model.molecular if self._eddy_model else self._scheme.viscous
        if isinstance(plugin, AlphaDamping | Central) or not cuts_cells(self._case):
            return []
        return [
            f"{self._scheme.viscous} works only along grid lines, so the faces of cut cells use "
            "the equations' own diffusive flux instead"
        ]

    def _for_law(self, on: OnLine) -> OnLine:
        """Return the line without the passive scalars, and with all the derivatives that the law reads."""
        on = on._replace(cells=self._case.physics.convected(on.cells))
        if not self.reads_all_across:
            return on
        all_across = derivatives_across(on.cells, on.line, self._scheme.gradient)
        return on._replace(line=replace(on.line, supplied={**(on.line.supplied or {}), ALL_ACROSS: all_across}))

    def _by_scheme(self, cells: State, on: OnLine) -> Flux:
        scheme = self._scheme

        def flux_on(line: Line) -> Flux:
            usual = checked(scheme.viscous.flux, cells, line.across, scheme.gradient, line, on.gas)
            is_narrow = on.faces.irregular.is_narrow_for_diffusion
            if is_narrow is False:
                return usual
            spare = replace(line, counts={}, step_limits={})  # its limits on the step have just been given
            narrow = checked(scheme.viscous.flux, cells, line.across, Gradient.choose(NARROW_GRADIENT), spare, on.gas)
            return rarely(is_narrow, narrow, usual)

        if not on.faces.spacing.is_stretched:
            return flux_on(on.line)
        if not self._is_scalable:
            return flux_on(_at_faces(on.line))
        has_room = scheme.viscous.reach + scheme.gradient.reach + 2 <= scheme.ghosts
        return _on_index(flux_on, on.line, on.faces.spacing, scheme.viscous.order if has_room else 2)

    def _monotone(self, on: OnLine) -> Flux:
        """With no derivatives across the line, stress can only heat and heat can only flow downhill."""
        line = _with_across_scaled(_at_faces(on.line), 0)
        plugin = ViscousFlux.choose(REPAIR_VISCOUS)
        return checked(plugin.flux, on.cells, line.across, self._scheme.gradient, line, on.gas)

    def _share_of_hoops(self, on: OnLine) -> Flux:
        """A viscous plugin sees only the grid's axes, so what the hoops change in the law's flux is added."""
        state, gradients = short_face_gradients(on.cells, on.line.across, _at_faces(on.line), on.gas)
        strains = hoop_strains(on.cells, on.line.axis, self._hoops, mean(_hoop_strain(on)))
        law = self._law(on.gas, self._eddy_viscosity(on))
        return flux_with_hoops(law, state, gradients, strains) - law(state, gradients)

    def _law(self, gas: Gas, eddy_viscosity: Data) -> Law:
        """Return the flux as a function of the state and the gradients at one face, with that of any eddies."""

        def law(state: State, gradients: FaceGradients) -> Flux:
            flux = diffusive_flux(state, gradients, gas)
            if self._eddy_model:
                flux += eddy_flux(state, gradients, eddy_viscosity, self._eddy_model.prandtl, gas)
            return flux

        return law

    def _eddy_viscosity(self, on: OnLine | OnFace) -> Data:
        """Return the dynamic one, at a face or at the face after each cell."""
        if not self._eddy_model:
            return 0.0
        if isinstance(on, OnFace):
            assert on.gradients is not None
            rho = 0.5 * (on.cells.left.rho + on.cells.right.rho)
            return rho * self._eddy_model.eddy(velocity_slopes(on.gradients), on.spacings)
        line = _at_faces(on.line)
        state, gradients = short_face_gradients(on.cells, line.across, line, on.gas)
        return state.rho * self._eddy_model.eddy_on_line(velocity_slopes(gradients), line)

    @cached_property
    def _is_scalable(self) -> bool:
        return scales_with_derivatives(self._case)


def _hoop_strain(on: OnLine) -> Data:
    return radial_velocity(on.cells, on.line.axis) * hoop_curvatures(on.line)[0]


def _at_faces(line: Line) -> Line:
    return replace(line, spacing=line.face_spacing)


def _on_index(flux_on: Callable[[Line], Flux], line: Line, spacing: Spacing, order: int) -> Flux:
    """On a stretched axis, a flux in proportion to the derivatives keeps its order if it is taken on the index."""
    on_index = replace(_with_across_scaled(line, line.spacing), spacing=1.0, stretched_faces=None)
    divided: Flux = spacing.divided(flux_on(on_index), order)
    return divided


def _with_across_scaled(line: Line, factor: Data) -> Line:
    supplied = dict(line.supplied or {})
    if ALL_ACROSS in supplied:
        supplied[ALL_ACROSS] = [derivative * factor for derivative in supplied[ALL_ACROSS]]
    return replace(line, across=[derivative * factor for derivative in line.across], supplied=supplied)


def _insulated(flux: Flux, on: OnLine) -> Flux:
    """Return the flux with nothing but stress through an insulated face. A gas's mass passes through no wall at all."""
    vectors = {place for places in flux.variable_layout.vector_places for place in places}
    parts = list(flux)
    for i, part in enumerate(flux):
        is_mass = flux.variable_layout.is_gas and i < len(flux) - 1
        closed = on.faces.walls if is_mass else on.faces.insulated
        if closed and i not in vectors and not (isinstance(part, int | float) and part == 0):
            parts[i] = where(reduce(operator.or_, closed), 0.0, part)
    return flux.like(parts)
