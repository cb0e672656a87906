from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from pydantic import Field

from igfw.plugin import Flux, Gas, Gradient, Line, State, Value, Vector, ViscousFlux, diffusive_flux, shift

from .face_gradients import face_gradients


class AlphaDamping(ViscousFlux):
    """Averages the cells' gradients to each face, and damps odd-even oscillations. Fourth order at constant μ."""

    name = "alpha-damping"
    citation = "Nishikawa, AIAA paper 2010-5093; Chamarthi et al., arXiv:2110.05461"
    order = 4

    alpha: float = Field(default=4.0, gt=0)
    """The strength of the damping. Only 4 gives fourth order."""

    @property
    def stiffness(self) -> float:
        return max(2 * self.alpha, 8.0)

    def flux(self, cells: State, across: Sequence[Vector], gradient: Gradient, line: Line, gas: Gas) -> Flux:
        at_face = partial(self._at_face, gradient=gradient, line=line)
        return diffusive_flux(*face_gradients(cells, across, line, gas, at_face, _to_face), gas)

    def _at_face(self, q: Value, gradient: Gradient, line: Line) -> tuple[Value, Value]:
        """A variable's value at the face, and its derivative normal to it."""
        slope = gradient.derivative(q, line)
        left = q + 0.5 * slope
        right = shift(q, 1) - 0.5 * shift(slope, 1)
        derivative = 0.5 * (slope + shift(slope, 1)) + 0.5 * self.alpha * (right - left)
        return 0.5 * (left + right), derivative * (1 / line.spacing)


def _to_face(g: Value) -> Value:
    return (7 / 12) * (g + shift(g, 1)) - (1 / 12) * (shift(g, -1) + shift(g, 2))
