"""The flux at every face of a line: the scheme's own, with what walls ask of any scheme."""

from __future__ import annotations

from collections.abc import Mapping

from ..case.scheme import Scheme
from ..interfaces.base import Gas
from ..interfaces.returns import checked
from ..interfaces.state import Flux, State
from ..values.functions import shift, where
from ..values.line import Line
from ..values.value import Data

LOCATED = ("face_fallbacks", "redone_cells")
"""The counts of repairs whose places a run reports."""


def inviscid_flux(scheme: Scheme, cells: State, line: Line, gas: Gas) -> Flux:
    return closed_at_walls(checked(scheme.convection.flux, cells, scheme, line, gas), line)


def closed_at_walls(flux: Flux, line: Line) -> Flux:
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


def extents(counts: Mapping[str, Data], line: Line) -> dict[str, Data]:
    """Peaks that tell how far along the line the repairs reach, as a count of cells from the opposite end."""
    peaks = {}
    for name in LOCATED:
        if name in counts:
            low, high = extent_names(name, line.axis)
            peaks[low] = where(counts[name] > 0, (line.last_index + 1) - line.index, 0.0)
            peaks[high] = where(counts[name] > 0, line.index + 1, 0.0)
    return peaks


def extent_names(count: str, axis: int) -> tuple[str, str]:
    return f"{count}.low.{axis}", f"{count}.high.{axis}"


EXTENTS = tuple(name for count in LOCATED for axis in range(3) for name in extent_names(count, axis))
