from __future__ import annotations

import operator
from functools import reduce

from pydantic import Field

from igfw.plugin import (
    Condition,
    Correction,
    Faces,
    Flux,
    Gas,
    Line,
    Reconstruction,
    State,
    Value,
    conserved,
    euler_flux,
    maximum,
    primitive,
    scales,
    shift,
    where,
)


class Curvature(Correction):
    """In smooth flow, cancels the second-order error of evaluating a nonlinear flux at reconstructed states."""

    name = "curvature"
    citation = "igfw, docs/explanation/fourth-order.md"
    reach = 1

    threshold: float = Field(default=0.1, gt=0)
    """It acts only where the second differences of ρ and p are below this fraction of their sums over two cells."""
    gate: float | None = Field(default=None, gt=0)
    """If given, the jumps in ρ and p between the face's two states must also be below this fraction of those sums."""

    def correct(self, faces: Faces, cells: State, recon: Reconstruction, line: Line, gas: Gas) -> Flux:
        # The error comes from the flux's curvature in whichever variables were reconstructed.
        mean = 0.5 * (cells + shift(cells, 1))
        if recon.in_conserved and gas.is_ideal:
            mean = primitive(0.5 * (conserved(cells, gas) + conserved(shift(cells, 1), gas)), gas)
        flux = euler_flux(cells, gas)
        middle = euler_flux(mean, gas)
        if gas.is_ideal or cells.variable_layout.fluids:
            smooth = self._is_smooth(cells.rho, cells.rho) & self._is_smooth(cells.p, cells.p)
        else:  # the variables need not be positive
            smooth = reduce(operator.and_, map(self._is_smooth, cells, scales(cells, gas)))
        if self.gate:
            sizes = scales(cells, gas)
            jumps = abs(faces.left - faces.right)
            excess = jumps - self.gate * (sizes + shift(sizes, 1))
            smooth &= maximum(excess[0], excess[-1]) < 0
        return where(smooth, 1 / 6, 0.0) * (2 * middle - (flux + shift(flux, 1)))

    def _is_smooth(self, q: Value, size: Value) -> Condition:
        bend = abs(shift(q, 1) + shift(q, -1) - 2 * q)
        return maximum(bend, shift(bend, 1)) < self.threshold * (size + shift(size, 1))
