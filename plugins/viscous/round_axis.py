"""Diffusion round an axis. The hoops are further directions, in which the radial velocity stretches the fluid.

A gas's velocity is given components in those directions for the purpose, so that its law need know nothing of them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from igfw.plugin import FaceGradients, Flux, State, Value, Vector
from igfw_plugins.support.directions import first_vector, spreading

Law = Callable[[State, FaceGradients], Flux]


def flux_with_hoops(law: Law, state: State, gradients: FaceGradients, strains: Vector) -> Flux:
    """Return the flux through a face, given the `strains` that `hoop_strains` returns."""
    flux = law(*_with_hoop_directions(state, gradients, strains))
    if not state.variable_layout.is_gas:
        return flux
    rest = 1 + len(strains)
    return Flux((*flux[: 1 + state.dimensions], *flux[rest:]), state.variable_layout)


def hoop_tension(law: Law, state: State, gradients: FaceGradients, strains: Vector, hoop: int) -> Value:
    """Return the normal stress on a surface that faces round the axis, in the direction of the component `hoop`."""
    state, gradients = _with_hoop_directions(state, gradients, strains)
    count = len(gradients)
    turned = [gradients[(hoop + k) % count].rotated(hoop) for k in range(count)]
    facing_round = FaceGradients(turned, spreading(turned[1:]), 0 * gradients.derived, gradients.mean)
    return -law(state.rotated(hoop), facing_round)[first_vector(state)[0]]


def _with_hoop_directions(state: State, gradients: FaceGradients, strains: Vector) -> tuple[State, FaceGradients]:
    by_direction = list(gradients)
    if state.variable_layout.is_gas:
        state = _widened(state, len(strains))
        by_direction = [_widened(gradient, len(strains)) for gradient in by_direction]
        by_direction += [state.like([0] * len(state))] * (len(strains) - len(by_direction))
    for k, (place, strain) in enumerate(zip(first_vector(state), strains, strict=True)):
        by_direction[k] = state.like(part + strain if i == place else part for i, part in enumerate(by_direction[k]))
    return state, replace(gradients, by_direction=by_direction, spreading=gradients.spreading + sum(strains))


def _widened(state: State, components: int) -> State:
    """Return a gas's state with further components of velocity, which are 0."""
    rest = 1 + state.dimensions
    parts = (*state[:rest], *[0] * (components - state.dimensions), *state[rest:])
    return State(parts, state.variable_layout._replace(dimensions=components))
