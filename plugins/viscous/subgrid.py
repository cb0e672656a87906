from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from pydantic import Field

from igfw.plugin import (
    FaceGradients,
    Flux,
    Gas,
    Gradient,
    Line,
    State,
    Value,
    Vector,
    ViscousFlux,
    checked,
    fastest_diffusion,
    has_temperature,
    heat_capacities,
    maximum,
    minimum,
    newtonian_flux,
    part,
    shift,
    sqrt,
)

from .face_gradients import short_face_gradients


class BesideMolecular(ViscousFlux):
    """A model whose flux is added to that of the gas's own viscosity."""

    molecular: ViscousFlux = part("alpha-damping")
    """The viscous flux for the molecular viscosity, to which this model's flux is added."""

    def with_molecular(self, flux: Flux, cells: State, *others: Any) -> Flux:
        """`cells` and `others` are the arguments of `flux`, of which the gas is the last."""
        return flux + checked(self.molecular.flux, cells, *others) if others[-1].is_viscous else flux

    @property
    def reach(self) -> int:
        return int(self.molecular.reach)

    @property
    def stiffness(self) -> float:
        return float(self.molecular.stiffness)


class EddyViscosity(BesideMolecular):
    """The base of a subgrid model for large-eddy simulation. Write `eddy`, which gives the eddy viscosity.

    igfw makes a second-order viscous flux from it, adds that to the molecular flux, and limits the time step to suit.
    """

    is_interface: ClassVar[bool] = True

    prandtl: float = Field(default=0.9, gt=0)
    """The turbulent Prandtl number."""
    schmidt: float = Field(default=0.7, gt=0)
    """The turbulent Schmidt number, with which the eddies diffuse passive scalars."""

    @abstractmethod
    def eddy(self, slopes: list[Vector], spacings: Vector) -> Value:
        """Return the kinematic eddy viscosity at a face.

        `slopes[i][j]` is the derivative of the velocity's component j in direction i, and `spacings[i]` is the cell's
        width in that direction. Direction 0 is normal to the face.
        """

    def eddy_on_line(self, slopes: list[Vector], line: Line) -> Value:
        """Return the eddy viscosity at the face after each cell. Override it to use `line.quantity`."""
        return self.eddy(slopes, line.spacings)

    def flux(self, cells: State, across: Sequence[Vector], gradient: Gradient, line: Line, gas: Gas) -> Flux:
        state, gradients = short_face_gradients(cells, across, line, gas)
        mu = state.rho * self.eddy_on_line(velocity_slopes(gradients), line)
        fastest = fastest_diffusion(cells, gas, self.prandtl)
        fastest = fastest if isinstance(fastest, float) else maximum(fastest, shift(fastest, 1))
        line.limit_step(diffusivity=fastest * mu / minimum(cells.rho, shift(cells.rho, 1)))
        flux = eddy_flux(state, gradients, mu, self.prandtl, gas)
        return self.with_molecular(flux, cells, across, gradient, line, gas)


def velocity_slopes(gradients: FaceGradients) -> list[Vector]:
    return [gradient.velocity for gradient in gradients]


def eddy_flux(state: State, gradients: FaceGradients, mu: Value, prandtl: float, gas: Gas) -> Flux:
    """The flux that an eddy viscosity gives, at a turbulent Prandtl number."""
    if not has_temperature(gas):
        return newtonian_flux(state, gradients, mu, None)
    heat_capacity = gradients.mean(lambda cell: heat_capacities(cell, gas)[0])
    return newtonian_flux(state, gradients, mu, mu * (heat_capacity / prandtl))


def strain_rate(slopes: Sequence[Vector]) -> Value:
    """|S|, the root of twice the sum of the strain's squared components."""
    axes = range(len(slopes))
    return sqrt(0.5 * sum((slopes[i][j] + slopes[j][i]) ** 2 for i in axes for j in axes))


def width_squared(spacings: Vector) -> Value:
    return math.prod(spacings) ** (2 / len(spacings))


class Smagorinsky(EddyViscosity):
    """Smagorinsky's model: the eddy viscosity is `(C Δ)² |S|`, where Δ is the geometric mean of the spacings."""

    name = "smagorinsky"
    citation = "Smagorinsky, Mon. Weather Rev. 91 (1963) 99"

    constant: float = Field(default=0.17, gt=0)
    """Smagorinsky's constant C."""

    def eddy(self, slopes: list[Vector], spacings: Vector) -> Value:
        return self.constant**2 * width_squared(spacings) * strain_rate(slopes)


class Vreman(EddyViscosity):
    """Vreman's subgrid model, whose eddy viscosity vanishes in plane shear and at walls."""

    name = "vreman"
    citation = "Vreman, Phys. Fluids 16 (2004) 3670"

    constant: float = Field(default=0.07, gt=0)
    """The model's constant, which is about 2.5 times the square of Smagorinsky's."""

    def eddy(self, slopes: list[Vector], spacings: Vector) -> Value:
        changes = [h * slope for h, slope in zip(spacings, slopes, strict=True)]
        planes = [(i, j) for j in range(len(slopes)) for i in range(j)]
        # Vreman's invariant, as a sum of squared minors, which cannot cancel.
        invariant = sum(
            (changes[m][i] * changes[n][j] - changes[m][j] * changes[n][i]) ** 2 for m, n in planes for i, j in planes
        )
        return self.constant * sqrt(invariant / maximum(sum(slope.dot(slope) for slope in slopes), 1e-300))


class Wale(EddyViscosity):
    """The wall-adapting local eddy viscosity. It vanishes in plane shear, and as the cube of the distance to a wall."""

    name = "wale"
    citation = "Nicoud and Ducros, Flow Turbul. Combust. 62 (1999) 183"

    constant: float = Field(default=0.5, gt=0)
    """The model's constant. The eddy viscosity is proportional to its square."""

    def eddy(self, slopes: list[Vector], spacings: Vector) -> Value:
        axes = range(len(slopes))
        square = [[sum(slopes[i][k] * slopes[k][j] for k in axes) for j in axes] for i in axes]
        third = (1 / 3) * sum(square[i][i] for i in axes)
        # The grid's missing axes still have their share of the trace.
        traceless = sum((0.5 * (square[i][j] + square[j][i]) - third * (i == j)) ** 2 for i in axes for j in axes)
        traceless = sqrt(traceless + (3 - len(axes)) * third**2)
        strain = 0.5 * strain_rate(slopes) ** 2
        rate = traceless**3 / maximum(strain**2 * sqrt(strain) + traceless**2 * sqrt(traceless), 1e-300)
        return self.constant**2 * width_squared(spacings) * rate
