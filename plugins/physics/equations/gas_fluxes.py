"""The pieces of which a gas's fluxes and sources are made."""

from __future__ import annotations

from collections.abc import Iterable

from igfw.internals import VariableLayout, flow_in
from igfw.plugin import Conserved, FaceGradients, Flux, State, Value, Vector

from .gas import not_ideal


def pressure_flux(state: State) -> Flux:
    """The part of the Euler flux that is not carried with the flow: p in the normal momentum, and p u."""
    _require_gas(state, "a flux of pressure")
    return flow_only(state.variable_layout, 0, (state.p, *[0] * (state.dimensions - 1)), state.p * state.u)


def stress_flux(stress: Iterable[Value], heating: Value) -> Flux:
    """The flux made by a stress on a face and an energy input through it."""
    push = -Vector(stress)
    return flow_only(flow_in(len(push)), 0, push, -heating)


def body_force(state: State, force: Iterable[Value]) -> Conserved:
    """The rate of change that a force per unit volume makes, with its work."""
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
    """The flux of a Newtonian stress, and of Fourier's law if there is a conductivity."""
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
