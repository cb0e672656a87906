"""The pieces of which a gas's fluxes and sources are made."""

from __future__ import annotations

from collections.abc import Iterable

from igfw.internals import VariableLayout, flow_in
from igfw.plugin import Conserved, FaceGradients, Flux, State, Value, Vector

from .gas import not_ideal


def pressure_flux(state: State) -> Flux:
    """Return the pressure's part of the Euler flux: p in the normal momentum, p u in the energy, and 0 elsewhere."""
    _require_gas(state, "a flux of pressure")
    return flow_only(state.variable_layout, 0, (state.p, *[0] * (state.dimensions - 1)), state.p * state.u)


def stress_flux(stress: Iterable[Value], heating: Value) -> Flux:
    """Return the flux through a face that is made by a stress: 0 for mass, `-stress` and `-heating`.

    `stress` holds the components of the stress on the face, the normal one first. `heating` is the work of the stress
    plus the conduction, τ·u + k ∂T/∂n.
    """
    push = -Vector(stress)
    return flow_only(flow_in(len(push)), 0, push, -heating)


def body_force(state: State, force: Iterable[Value]) -> Conserved:
    """Return the rate of change of the conserved variables under a force per unit volume, including its work.

    `force` has one component for each of those of `state.velocity`. The result suits the `rate` of a source.
    """
    _require_gas(state, "momentum and energy")
    force = Vector(force)
    return flow_only(state.variable_layout, 0, force, force.dot(state.velocity))


def newtonian_flux(
    state: State,
    gradients: FaceGradients,
    viscosity: Value,
    conductivity: Value | None,
    bulk_viscosity: Value | None = None,
) -> Flux:
    """Return the flux through a face that is made by a Newtonian stress and by Fourier's law.

    `state` and `gradients` are those at the face, as `face_gradients` returns them. `viscosity` is the dynamic
    viscosity. With `conductivity=None` no heat is conducted, and without `bulk_viscosity` Stokes's hypothesis holds.
    """
    along, *across = (gradient.velocity for gradient in gradients)
    shear = (along[k] + derivative[0] for k, derivative in enumerate(across, 1))
    stress = viscosity * Vector(((4 / 3) * along[0] - (2 / 3) * gradients.spreading, *shear))
    if bulk_viscosity is not None:
        stress = Vector((stress[0] + bulk_viscosity * (along[0] + gradients.spreading), *stress[1:]))
    heating = stress.dot(state.velocity)
    if conductivity is not None:
        heating += conductivity * gradients.derived[0]
    return flow_only(state.variable_layout, 0, -stress, -heating)


def flow_only(variable_layout: VariableLayout, mass: Value, momentum: Iterable[Value], energy: Value) -> Conserved:
    """With nothing in the parts for fluids and scalars."""
    return Conserved(
        (mass, *momentum, *[0] * (variable_layout.length(True) - variable_layout.dimensions - 2), energy),
        variable_layout,
    )


def _require_gas(state: State, needed: str) -> None:
    if not state.variable_layout.is_gas:
        raise not_ideal(needed, state.variable_layout.law)
