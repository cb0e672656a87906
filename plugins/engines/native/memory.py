"""Where a tile's values live, and the address arithmetic for each way of laying lanes over the grid."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from igfw.provisional import Port

from .arithmetic import Simd
from .assembly import Index, Int, IrFunction
from .reals import Real

MARGIN = 48  # cells of slack at each end of a buffer, for ghost cells and for loops that overrun


class Lanes(Enum):
    """What neighbouring lanes hold."""

    ALONG = "neighbouring cells of one line, which is contiguous in memory"
    ACROSS = "neighbouring lines, which are contiguous in memory"
    TRANSPOSED = "neighbouring lines, each of which is contiguous in memory"


WORK = "work"  # the buffer for what one loop hands to another
CARRIES = "carries"  # what a scan hands to the next rank
TOTALS = "totals"  # each line's sums and peaks


@dataclass(frozen=True)
class Tile:
    """The tile that a function works on."""

    function: IrFunction
    lanes: Lanes
    width: int
    in_strips: bool
    """Whether the fields are cut into strips, as on all but 1-D grids."""

    @property
    def strip(self) -> int:
        return self.function.real.strip

    @property
    def along(self) -> bool:
        return self.lanes is Lanes.ALONG

    @property
    def lines(self) -> int:
        """How many lines the tile holds."""
        return 1 if self.along else self.width

    @property
    def step(self) -> int:
        """How many cells of a line one vector holds."""
        return self.width if self.along else 1

    @property
    def cells(self) -> Int:
        return self.function.integer("cells")

    @property
    def real_lines(self) -> Index:
        """How many of the tile's lines, or more, belong to the grid."""
        return self.function.integer("lines") - self.function.lane if self.lanes is Lanes.ACROSS else self.lines

    def buffer(self, name: str, slots: int, slot: int, cell: Index) -> str:
        """An address in one of this thread's buffers."""
        function = self.function
        start = function.offset("%scratch", function.integer(f"{name}.start"))
        if self.along:
            return function.offset(start, function.integer("pitch") * slot + cell)
        return function.stepped(start, cell, _odd(slots) * self.width, slot * self.width)

    def grid(self, port: Port, cell: Index, lane: Index | None = None, outer: Index | None = None) -> str:
        """An address in a field. Strides that every grid shares are compiled in, which saves much arithmetic."""
        function = self.function

        def stride(name: str) -> Int:
            return function.integer(f"{port.array}.{name}")

        start = function.argument(port.array, "ptr")
        if not self.in_strips:
            return function.offset(start, stride("component") * port.component + cell)
        lane = function.lane if lane is None else lane
        x, other, role = (lane, cell, "cell") if self.lanes is Lanes.ACROSS else (cell, lane, "lane")
        plane = function.offset(start, stride("outer") * (function.outer if outer is None else outer))
        strip = function.offset(plane, stride("strip") * (x // self.strip) + (x & (self.strip - 1)))
        return function.offset(function.offset(strip, stride(role) * other), self.strip * port.component)

    def upcoming(self) -> tuple[Int, Int]:
        """The plane and the first line of a tile that this thread is about to gather, some tiles `ahead`."""
        function = self.function
        tiles = self.function.integer("tiles")
        number = function.lane // self.width + function.integer("ahead")
        return function.outer + number.apply("udiv", tiles), number.apply("urem", tiles) * self.width

    def per_line(self, port: Port, depth: Index = 0, real: Real | None = None) -> str:
        """An address in an array that has a few values for each line, with neighbouring lines side by side."""
        function = self.function
        outer, by_depth, by_component = (
            function.integer(f"{port.array}.{stride}") for stride in ("outer", "cell", "component")
        )
        line = function.offset(function.argument(port.array, "ptr"), function.outer * outer + function.lane, real)
        return function.offset(line, by_component * port.component + by_depth * depth, real)

    def real_lanes(self, simd: Simd) -> str:
        """The mask of lanes that hold a line of the grid; the last tile may have spare ones."""
        count = simd.counting_from(self.function.integer("lines"), step=0)
        return simd.operate("lt", simd.counting_from(self.function.lane), count)

    def line_or_last(self, lane: Index) -> Int:
        """Spare lanes of a transposed tile repeat the last line, and so store what it stores."""
        return self.function.least(self.function.lane + lane, self.function.integer("lines") - 1)


def buffer_size(lanes: Lanes, width: int, slots: int, cells: int) -> tuple[int, int]:
    """The numbers that a buffer takes, and how many of them come before cell 0."""
    if lanes is Lanes.ALONG:
        return slots * pitch(cells), MARGIN
    return _odd(slots) * width * (cells + 2 * MARGIN), _odd(slots) * width * MARGIN


def place_in_buffer(width: int, slots: int, slot: int, cell: int) -> int:
    """How many numbers after cell 0 a vector lies, if its lanes hold neighbouring lines."""
    return (cell * _odd(slots) + slot) * width


def pitch(cells: int) -> int:
    return 16 * _odd(-(-(cells + 2 * MARGIN) // 16))


def _odd(count: int) -> int:
    # An odd stride visits every set of the cache.
    return count | 1
