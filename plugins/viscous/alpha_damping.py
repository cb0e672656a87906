from __future__ import annotations

from collections.abc import Sequence

from pydantic import Field

from igfw.plugin import (
    Flux,
    Gas,
    Gradient,
    Line,
    State,
    Value,
    Vector,
    ViscousFlux,
    face_heat_capacity,
    has_temperature,
    shift,
    stress_flux,
    temperature,
    viscosity,
)


class AlphaDamping(ViscousFlux):
    """Face gradients from the cells' own, with a term that damps the odd-even mode. Fourth order at constant μ."""

    name = "alpha-damping"
    citation = "Nishikawa, AIAA paper 2010-5093; Chamarthi et al., arXiv:2110.05461"
    order = 4

    alpha: float = Field(default=4.0, gt=0)
    """The strength of the damping. Only 4 gives fourth order."""

    @property
    def stiffness(self) -> float:
        return max(2 * self.alpha, 8.0)

    def flux(self, cells: State, across: Sequence[Vector], gradient: Gradient, line: Line, gas: Gas) -> Flux:
        velocity, along = map(Vector, zip(*(self._at_face(u, gradient, line) for u in cells.velocity), strict=True))
        spreading = _to_face(sum(derivative[k] for k, derivative in enumerate(across, 1)))
        shear = (along[k] + _to_face(derivative[0]) for k, derivative in enumerate(across, 1))

        mu = viscosity(cells, gas)
        mu = 0.5 * (mu + shift(mu, 1))  # from the cells, as an interpolated temperature can be negative
        stress = mu * Vector(((4 / 3) * along[0] - (2 / 3) * spreading, *shear))
        if not has_temperature(gas):
            return stress_flux(stress, stress.dot(velocity))
        _, warming = self._at_face(temperature(cells, gas), gradient, line)
        return stress_flux(stress, stress.dot(velocity) + mu * (face_heat_capacity(cells, gas) / gas.prandtl) * warming)

    def _at_face(self, q: Value, gradient: Gradient, line: Line) -> tuple[Value, Value]:
        """A variable's value at the face, and its derivative normal to it."""
        slope = gradient.derivative(q, line)
        left, right = q + 0.5 * slope, shift(q, 1) - 0.5 * shift(slope, 1)
        derivative = 0.5 * (slope + shift(slope, 1)) + 0.5 * self.alpha * (right - left)
        return 0.5 * (left + right), derivative * (1 / line.spacing)


def _to_face(g: Value) -> Value:
    return (7 / 12) * (g + shift(g, 1)) - (1 / 12) * (shift(g, -1) + shift(g, 2))
