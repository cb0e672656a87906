from __future__ import annotations

from igfw.internals import stages
from igfw.plugin import (
    Faces,
    Flux,
    Gas,
    Gradient,
    Line,
    Reconstruction,
    Scheme,
    Slope,
    State,
    Value,
    conserved,
    derivatives_across,
    euler_flux,
    is_physical,
    limited_slope,
    primitive,
    shift,
    where,
)
from igfw_plugins.physics.equations.navier_stokes import equations_of


class _Limited(Gradient):
    linear = False

    slope: Slope

    def derivative(self, w: Value, line: Line) -> Value:
        return limited_slope(self.slope, w - shift(w, -1), shift(w, 1) - w)


class MusclHancock(Reconstruction):
    """MUSCL with the face values advanced by half a time step, which gives second order in time from one stage."""

    name = "muscl-hancock"
    citation = "van Leer, SIAM J. Sci. Stat. Comput. 5 (1984) 1; Toro, Riemann Solvers and Numerical Methods (2009)"
    order = 2
    reach = 1
    default_parts = {"integrator": "igfw.euler"}

    slope: Slope = "mc"
    """The slope limiter."""

    def states(self, cells: State, line: Line, gas: Gas) -> Faces:
        along = cells.like(self.gradient_across.derivative(w, line) for w in cells)
        across = zip(derivatives_across(cells, line, self.gradient_across), line.sideways, strict=True)
        rate = _outflow(cells, along, gas) / line.spacing
        for k, (slope, spacing) in enumerate(across, 1):
            other = (line.axis + k) % cells.dimensions
            state, change = (unturned.rotated(-line.axis).rotated(other) for unturned in (cells, slope * spacing))
            outflow = _outflow(state, change, equations_of(gas).along(other))
            rate += outflow.rotated(-other).rotated(line.axis) / spacing
        later = primitive(conserved(cells, gas) - (0.5 * line.dt) * rate, gas)
        later = where(is_physical(later), later, cells)
        return Faces(later + 0.5 * along, shift(later - 0.5 * along, 1))

    @property
    def gradient_across(self) -> Gradient:
        return _Limited(slope=self.slope)

    def check(self, scheme: Scheme) -> str | None:
        if len(stages(scheme.integrator)) == 1:
            return None
        return f"looks half a step ahead itself, so it needs the integrator euler, and not {scheme.integrator.name!r}"


def _outflow(cells: State, slopes: State, gas: Gas) -> Flux:
    return euler_flux(cells + 0.5 * slopes, gas) - euler_flux(cells - 0.5 * slopes, gas)
