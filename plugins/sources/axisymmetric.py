from typing import Any, Literal

from igfw.plugin import Conserved, Gas, Source, State, conserved

from .surroundings import position


class Axisymmetric(Source):
    """Makes the last axis the radius of a cylinder, or in one dimension of a sphere. Put a `wall` on the axis."""

    name = "axisymmetric"
    citation = "Toro, Riemann Solvers and Numerical Methods (2009), section 1.6"

    shape: Literal["cylinder", "sphere"] = "cylinder"

    def rate(self, state: State, gas: Gas) -> Conserved:
        carried = conserved(state, gas)
        spreading = (2 if self.shape == "sphere" else 1) * state.velocity[-1] / position()[-1]
        return -spreading * carried.replace(energy=carried.energy + state.p)

    def check_case(self, case: Any) -> str | None:
        grid = case.grid
        if grid.dimensions > (1 if self.shape == "sphere" else 2):
            return f"cannot make a {self.shape} of a grid with {grid.dimensions} dimensions"
        if grid.extents[-1][0] < 0:
            return f"takes {grid.axes[-1]} as the radius, so it cannot start below 0"
        if case.gas.is_viscous or any(scalar.diffusivity for scalar in case.scalars.values()):
            return "has the inviscid terms only, and would give a viscous flow the stresses of a plane one"
        return None
