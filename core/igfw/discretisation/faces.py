"""The flux at every face of a line: the scheme's own, with what walls and positivity ask of any scheme."""

from __future__ import annotations

from .. import defaults
from ..case.scheme import Scheme
from ..interfaces.base import Gas
from ..interfaces.convection import mirrored_at_walls
from ..interfaces.reconstruction import Faces
from ..interfaces.returns import checked
from ..interfaces.riemann import RiemannSolver
from ..interfaces.state import Flux, State
from ..values.functions import maximum, rarely, shift, where
from ..values.line import Line
from ..values.value import Data


def inviscid_flux(scheme: Scheme, cells: State, line: Line, gas: Gas) -> Flux:
    return safeguarded(checked(scheme.convection.flux, cells, scheme, line, gas), cells, line, gas)


def safeguarded(flux: Flux, cells: State, line: Line, gas: Gas, troubled: Data | None = None) -> Flux:
    """The flux with the walls closed, and with a first-order one at the faces of cells where `troubled` is positive."""
    if troubled is not None:
        faces = mirrored_at_walls(Faces(cells, shift(cells, 1)), line)
        flux = rarely(beside(troubled), checked(RiemannSolver.choose(defaults.REPAIR_FLUX).flux, *faces, gas), flux)
    if line.walls is not None:
        # Mirrored states leave only round-off beside the push; a correction or a line solve could leave more.
        normal = [places[0] for places in flux.variable_layout.vector_places]
        push = flux.like(part if i in normal else 0.0 for i, part in enumerate(flux))
        flux = where(line.walls[0] | line.walls[1], push, flux)
    return flux


def cell_counts(line: Line) -> dict[str, Data]:
    """What the plugins counted at the faces, at the cells that it belongs to."""
    counts = dict(line.counts)
    if "left_fallbacks" in counts:
        counts["face_fallbacks"] = counts.pop("left_fallbacks") + shift(counts.pop("right_fallbacks"), -1)
    return counts


def beside(troubled: Data) -> Data:
    return maximum(troubled, shift(troubled, 1)) > 0
