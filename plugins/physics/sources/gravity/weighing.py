"""Finds the hydrostatic pressure along each line, from the weight of its cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from igfw import Case
from igfw.internals import Channels, GridSide, LinePass
from igfw.plugin import Line, Value, maximum, minimum, scales, shift, where
from igfw.provisional import Access, Data, FaceMetric, Layout, Outcome, Port
from igfw_plugins.support.execution.precision import by_precision
from igfw_plugins.support.protocols.hydrostatic import CELL_WEIGHTS, CellWeight

HEAVIEST_CELL = 1.0
"""In its own pressure. Under more, a cell is wider than the scale height, and its line is balanced less and less."""
GREATEST_RANGE = 1e8, 1e3
"""The same for a line's hydrostatic pressure over its least one, which round-off would swamp. By precision."""


class WeighedCell(NamedTuple):
    p: Value
    size: Value
    """The natural size of the pressure."""
    force: Value


class Distances(NamedTuple):
    to_low_face: Data
    to_high_face: Data
    low_offset: Data
    """How far the low face lies beyond the place at which a scheme's flux holds. It is 0 on a uniform axis."""
    high_offset: Data


class Weighing(LinePass):
    """Stores a `CellWeight` for each cell, from the component `first` on. `sources` is the term with the force."""

    def __init__(self, case: Case, layout: Layout, edges: Sequence[GridSide], sources: Any, first: int) -> None:
        super().__init__(case, layout, edges)
        self._sources = sources
        self._first = first
        if count := len(sources.profiles.slots):
            self.reads[sources.profiles.array] = range(count)

    def gather(self, access: Access) -> WeighedCell:
        state = self.case.physics.primitive(self.layout.read(access))
        force = self._sources.push(self.axis, state, self._sources.profiles.reader(access))
        return WeighedCell(state.p, scales(state, self.gas).p, force + 0.0 * state.p)

    def ghost(self, edge: GridSide, mirror: Any, nearest: Any, channels: Channels) -> Any:
        return mirror if edge.periodic else nearest

    def body(self, access: Access, line: Line, cell: WeighedCell, faces: FaceMetric) -> Outcome:
        is_shut = faces.irregular.is_shut
        if not line.periodic:
            is_shut = (line.index < 0) | (line.index >= line.last_index) | is_shut
        force = cell.force
        slope = _slope(cell.force, is_shut)
        spacing = line.spacing
        distances = self._distances(line, faces.spacing.is_stretched)

        # The trapezoid rule with its end terms is of fourth order, and is exact for layers of constant density.
        at_high_face = where(is_shut, force + 0.5 * slope, 0.5 * (force + shift(force, 1)))
        at_low_face = where(shift(is_shut, -1), force - 0.5 * slope, 0.5 * (force + shift(force, -1)))
        high_rise = force * distances.to_high_face + slope * spacing * (1 / 12)
        low_rise = force * distances.to_low_face - slope * spacing * (1 / 12)
        if faces.spacing.is_stretched:
            high_rise += distances.high_offset * (0.5 * slope - at_high_face)
            low_rise += distances.low_offset * (0.5 * slope + at_low_face)

        excess_pressure, share = _excess_pressure(cell, low_rise, high_rise, line)
        found = CellWeight(excess_pressure, share, force, slope / spacing, low_rise, high_rise)
        return Outcome({Port(CELL_WEIGHTS, self._first + i): value for i, value in enumerate(found)})

    def _distances(self, line: Line, is_stretched: bool) -> Distances:
        if not is_stretched:
            return Distances(0.5 * line.spacing, 0.5 * line.spacing, 0.0, 0.0)
        grid = self.case.grid
        axis = self.axis
        cells = np.arange(line.cells)
        widths = (
            np.pad(grid.widths(axis), 1, "wrap") if line.periodic else grid.widths(axis, np.arange(-1, line.cells + 1))
        )
        offsets = np.diff(widths) / 24
        centres, lows, highs = (grid.centres(axis, cells + step) for step in (0, -0.5, 0.5))
        columns = centres - lows, highs - centres, offsets[:-1], offsets[1:]
        return Distances(*(line.table(np.pad(column, (line.rows - line.cells) // 2, "edge")) for column in columns))


def _slope(force: Value, is_shut: Data) -> Value:
    """The undivided slope. It is central, but beside a wall or a jump, where it is taken on the smoother side alone."""
    step = where(is_shut, 0.0, shift(force, 1) - force)
    behind, ahead = shift(step, -1), step
    is_shut_behind = shift(is_shut, -1)
    is_shut_ahead = is_shut
    far_behind = where(shift(is_shut, -2) | is_shut_behind, behind, shift(step, -2))
    far_ahead = where(shift(is_shut, 1) | is_shut_ahead, ahead, shift(step, 1))
    rough_behind = maximum(abs(behind), abs(far_behind))
    rough_ahead = maximum(abs(ahead), abs(far_ahead))

    from_behind = 1.5 * behind - 0.5 * far_behind
    from_ahead = 1.5 * ahead - 0.5 * far_ahead
    central = 0.5 * (behind + ahead)
    # Even at an extremum, a smooth profile's central slope is at most twice the steps on its smoother side.
    smoothness = 4 * minimum(rough_behind, rough_ahead) / abs(central) - 1
    smoothness = where(central == 0, 1.0, minimum(maximum(smoothness, 0.0), 1.0))
    one_sided = where(rough_behind < rough_ahead, from_behind, from_ahead)
    inner = one_sided + smoothness * (central - one_sided)

    # Beside a wall, a step that is unlike the next one is a jump.
    beside_wall = where(is_shut_behind, from_ahead, from_behind)
    bound = 2 * where(is_shut_behind, minimum(abs(ahead), abs(far_ahead)), minimum(abs(behind), abs(far_behind)))
    return where(is_shut_behind | is_shut_ahead, minimum(maximum(beside_wall, -bound), bound), inner)


def _excess_pressure(cell: WeighedCell, low_rise: Value, high_rise: Value, line: Line) -> tuple[Value, Value]:
    """The pressure without its hydrostatic part, and the share of that part which should be taken out."""
    excess = (cell.p - shift(cell.p, -1)) - (shift(high_rise, -1) + low_rise)
    if line.periodic:
        excess -= line.total(excess) / (line.last_index + 1)
    beyond_ends = [0.0] * line.ghosts
    departure, _ = line.scan(lambda total, step: total + step, 0.0, excess, first=beyond_ends, last=beyond_ends)

    hydrostatic = cell.p - departure
    highest, heaviest, softest = line.largest((hydrostatic, abs(low_rise + high_rise) / cell.size, 1 / cell.size))
    spread = (highest + line.largest(-hydrostatic)) * softest
    overload = maximum(heaviest * (1 / HEAVIEST_CELL), spread * (1 / by_precision(*GREATEST_RANGE)))
    return departure + highest, minimum(maximum(2 - overload, 0.0), 1.0) + 0.0 * cell.p
