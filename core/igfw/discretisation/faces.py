"""The flux at every face of a line: the scheme's own, with what walls and positivity ask of any scheme."""

from __future__ import annotations

from dataclasses import replace

from igfw_plugins.equations.euler import through_wall
from igfw_plugins.equations.relations import Gas

from .. import defaults
from ..case.scheme import Scheme
from ..interfaces.convection import mirrored_at_walls
from ..interfaces.gradient import Gradient
from ..interfaces.reconstruction import Faces
from ..interfaces.returns import checked
from ..interfaces.riemann import RiemannSolver
from ..interfaces.state import Flux, State
from ..interfaces.viscous import ViscousFlux
from ..values.functions import maximum, rarely, shift, where
from ..values.lane import Data
from ..values.line import Line


def inviscid_flux(
    scheme: Scheme, cells: State, line: Line, gas: Gas, troubled: Data | None = None, cramped: Data | None = None
) -> Flux:
    """The faces of `troubled` cells take the first-order flux, and those of `cramped` cells the narrow scheme's.

    Each is positive in those cells, or None if there are none.
    """
    flux = checked(scheme.convection.flux, cells, scheme, line, gas)
    if cramped is not None:
        narrow, is_cramped = scheme.narrowed, beside(cramped)
        line.counts.update({name: where(is_cramped, 0.0, count) for name, count in line.counts.items()})
        flux = line.only_where(is_cramped, lambda own: checked(narrow.convection.flux, cells, narrow, own, gas), flux)
    if troubled is not None:
        faces = mirrored_at_walls(Faces(cells, shift(cells, 1)), line)
        flux = rarely(beside(troubled), checked(RiemannSolver.choose(defaults.REPAIR_FLUX).flux, *faces, gas), flux)
    if line.walls is not None:
        # Mirrored states leave only round-off in the other parts; a correction or a line solve could leave more.
        flux = where(line.walls[0] | line.walls[1], through_wall(flux), flux)
    return flux


def viscous_flux(scheme: Scheme, cells: State, line: Line, gas: Gas, cramped: Data | None = None) -> Flux:
    flux = checked(scheme.viscous.flux, cells, line.across, scheme.gradient, line, gas)
    if cramped is None:
        return flux
    # Its limits on the step are those that it has just given.
    narrow, again = Gradient.choose(defaults.NARROW_GRADIENT), replace(line, counts={}, step_limits={})
    flux = rarely(beside(cramped), checked(scheme.viscous.flux, cells, line.across, narrow, again, gas), flux)
    return flux


def monotone_viscous_flux(scheme: Scheme, cells: State, line: Line, gas: Gas) -> Flux:
    """With no derivatives across the line, stress can only heat and heat can only flow downhill."""
    still = [0 * derivative for derivative in line.across]
    return checked(ViscousFlux.choose(defaults.REPAIR_VISCOUS).flux, cells, still, scheme.gradient, line, gas)


def cell_counts(line: Line) -> dict[str, Data]:
    """What the plugins counted at the faces, at the cells that it belongs to."""
    counts = dict(line.counts)
    if "left_fallbacks" in counts:
        counts["face_fallbacks"] = counts.pop("left_fallbacks") + shift(counts.pop("right_fallbacks"), -1)
    return counts


def beside(troubled: Data) -> Data:
    return maximum(troubled, shift(troubled, 1)) > 0
