from __future__ import annotations

from collections.abc import Sequence

from pydantic import Field

from igfw.plugin import (
    Filter,
    Gas,
    Line,
    Quantity,
    State,
    Value,
    Vector,
    derivative,
    domain_mean,
    filtered,
    maximum,
    minimum,
    part,
    periodic_axes,
    spacings,
)

from .face_gradients import mean
from .subgrid import EddyViscosity, strain_rate, width_squared


class DynamicCoefficient(Quantity):
    """The square of Smagorinsky's constant that best fits Germano's identity, by Lilly's least squares."""

    name = "dynamic-coefficient"
    citation = "Lilly, Phys. Fluids A 4 (1992) 633; Moin, Squires, Cabot and Lee, Phys. Fluids A 3 (1991) 2746"

    filter: Filter = part("box")
    """The test filter."""
    ratio: float = Field(default=5**0.5, gt=1)
    """The combined width of the test and grid filters, in cells: the root of the sum of their squared widths."""
    axes: str | None = Field(default=None, pattern="^([xyz]+|none)$")
    """The axes to average over, such as `xz`; by default the periodic ones. `none` averages with the test filter."""
    most: float = Field(default=0.1, gt=0)
    """The upper limit of the coefficient. The lower limit is 0."""

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        rho = state.rho
        u = state.velocity
        axes = range(state.dimensions)
        slopes = [derivative(u, axis, "igfw.e2") for axis in axes]  # as the eddy viscosity itself has them
        broad_rho, broad_momentum = filtered((rho, rho * u), self.filter)
        broad_slopes = [derivative(broad_momentum / broad_rho, axis, "igfw.e2") for axis in axes]
        pairs = [(i, j) for i in axes for j in range(i + 1)]
        width = width_squared(spacings())
        resolved = Vector(
            filtered(rho * u[i] * u[j], self.filter) - broad_momentum[i] * broad_momentum[j] / broad_rho
            for i, j in pairs
        )
        modelled = filtered(width * rho * _stress(slopes, pairs), self.filter)
        modelled -= self.ratio**2 * width * broad_rho * _stress(broad_slopes, pairs)
        # The model has no trace, so that of the resolved stress is taken out.
        trace = sum(component for component, (i, j) in zip(resolved, pairs, strict=True) if i == j) * (1 / len(axes))
        resolved -= Vector(trace if i == j else 0 for i, j in pairs)
        counts = Vector(1.0 if i == j else 2.0 for i, j in pairs)
        fit = (counts * modelled).dot(resolved), (counts * modelled).dot(modelled)
        along = periodic_axes() if self.axes is None else self.axes.removesuffix("none")
        above, below = domain_mean(fit, along) if along else filtered(fit, self.filter)
        return minimum(maximum(above / (below + 1e-300), 0.0), self.most)


def _stress(slopes: list[Vector], pairs: list[tuple[int, int]]) -> Vector:
    """2 |S| times the strain without its trace."""
    third = (1 / 3) * sum(slope[k] for k, slope in enumerate(slopes))
    return strain_rate(slopes) * Vector(slopes[i][j] + slopes[j][i] - (2 * third if i == j else 0) for i, j in pairs)


class DynamicSmagorinsky(EddyViscosity):
    """Smagorinsky's model, with its constant found from the smallest resolved eddies. It vanishes in laminar flow."""

    name = "dynamic-smagorinsky"
    citation = "Germano, Piomelli, Moin and Cabot, Phys. Fluids A 3 (1991) 1760"

    coefficient: Quantity = part("dynamic-coefficient")
    """The quantity that gives the square of Smagorinsky's constant in each cell."""

    def eddy(self, slopes: list[Vector], spacings: Vector) -> Value:
        """Only the faces of cut cells ask this, and the coefficient vanishes at a wall."""
        return 0.0 * slopes[0][0]

    def eddy_on_line(self, slopes: list[Vector], line: Line) -> Value:
        return mean(line.quantity(self.coefficient)) * width_squared(line.spacings) * strain_rate(slopes)
