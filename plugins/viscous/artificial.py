"""Localised artificial diffusivity: coefficients that follow the fourth differences of the flow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from igfw.plugin import (
    Flux,
    Gas,
    Gradient,
    Line,
    Quantity,
    State,
    Value,
    Vector,
    derivative,
    filtered,
    has_temperature,
    heat_capacities,
    internal_energy,
    maximum,
    minimum,
    newtonian_flux,
    part,
    shift,
    sound_speed,
    spacings,
    sqrt,
    temperature,
    where,
)
from igfw_plugins.filters.low_pass import Explicit, Gaussian

from .face_gradients import mean, short_face_gradients
from .subgrid import BesideMolecular, strain_rate

SOURCE = "Kawai, Shankar and Lele, J. Comput. Phys. 229 (2010) 1739"
FAINTEST = 1e-4
"""A change from cell to cell of less than this share has no direction or sign, as round-off might decide those."""


def fourth_differences(value: Value, dimensions: int) -> Vector:
    """Along each axis. Such a filter takes a sixteenth of that difference away."""
    return Vector(16 * (value - filtered(value, Explicit(order=4, strength=1), axis)) for axis in range(dimensions))


def _slopes(value: Value | Vector, dimensions: int) -> list[Any]:
    """By short differences, which carry no ripples away from a shock."""
    return [derivative(value, axis, "igfw.e2") for axis in range(dimensions)]


def _widths_across(value: Value, dimensions: int) -> Vector:
    """The spacings, each times the cosine between its axis and the direction in which a value changes."""
    slopes = abs(Vector(_slopes(value, dimensions))) + FAINTEST * abs(value) / maximum(*spacings())
    return spacings() * slopes / (sqrt(slopes.dot(slopes)) + 1e-300)


class ArtificialShear(Quantity):
    """The artificial shear viscosity of `lad`, which dissipates eddies too small for the grid."""

    name = "artificial-shear"
    citation = SOURCE

    constant: float = Field(default=0.002, ge=0)
    """The factor that scales this viscosity. 0 turns it off."""

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        strain = sqrt(0.5) * strain_rate(_slopes(state.velocity, state.dimensions))
        roughness = fourth_differences(strain, state.dimensions).dot(spacings() ** 2)
        return self.constant * filtered(state.rho * abs(roughness), Gaussian())


class ArtificialBulk(Quantity):
    """The bulk viscosity of `lad`, which captures shocks. It acts only where compression outweighs rotation."""

    name = "artificial-bulk"
    citation = SOURCE

    constant: float = Field(default=1.75, ge=0)
    """The factor that scales this viscosity. 0 turns it off."""

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        slopes = _slopes(state.velocity, state.dimensions)
        axes = range(state.dimensions)
        divergence = sum(slopes[axis][axis] for axis in axes)
        spin = sum((slopes[i][j] - slopes[j][i]) ** 2 for i in axes for j in range(i))
        faintest = (FAINTEST * sound_speed(state, gas) / maximum(*spacings())) ** 2
        switch = where(divergence < 0, divergence**2 / (divergence**2 + spin + faintest), 0.0)
        roughness = fourth_differences(divergence, len(axes)).dot(_widths_across(state.rho, len(axes)) ** 2)
        return self.constant * filtered(state.rho * switch * abs(roughness), Gaussian())


class ArtificialConductivity(Quantity):
    """The artificial thermal conductivity of `lad`, which captures contacts. It is 0 in a mixture of fluids."""

    name = "artificial-conductivity"
    citation = SOURCE

    constant: float = Field(default=0.01, ge=0)
    """The factor that scales this conductivity. 0 turns it off."""

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        if not has_temperature(gas):
            return 0.0 * state.rho
        energy = internal_energy(state, gas) / state.rho
        roughness = fourth_differences(energy, state.dimensions).dot(_widths_across(energy, state.dimensions))
        size = state.rho * sound_speed(state, gas) / temperature(state, gas)
        return self.constant * filtered(size * abs(roughness), Gaussian())


class Lad(BesideMolecular):
    """Localised artificial diffusivity, which lets a central scheme with a filter capture shocks and contacts."""

    name = "lad"
    citation = f"Cook, Phys. Fluids 19 (2007) 055103; {SOURCE}"

    shear: Quantity = part("artificial-shear")
    """The quantity that gives the artificial shear viscosity."""
    bulk: Quantity = part("artificial-bulk")
    """The quantity that gives the artificial bulk viscosity."""
    conduction: Quantity = part("artificial-conductivity")
    """The quantity that gives the artificial thermal conductivity."""

    def flux(self, cells: State, across: Sequence[Vector], gradient: Gradient, line: Line, gas: Gas) -> Flux:
        mu, beta, kappa = (mean(line.quantity(coefficient)) for coefficient in (self.shear, self.bulk, self.conduction))
        conductivity = kappa if has_temperature(gas) else None
        flux = newtonian_flux(*short_face_gradients(cells, across, line, gas), mu, conductivity, bulk_viscosity=beta)
        fastest = (4 / 3) * mu + beta
        if has_temperature(gas):
            fastest = maximum(fastest, kappa / mean(heat_capacities(cells, gas)[1]))
        line.limit_step(diffusivity=fastest / minimum(cells.rho, shift(cells.rho, 1)))
        return self.with_molecular(flux, cells, across, gradient, line, gas)
