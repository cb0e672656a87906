"""Writes the loops of a program."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from igfw.provisional import Port
from igfw_plugins.support.tracing.graph import Node, is_count
from igfw_plugins.support.tracing.passes import PADDED
from igfw_plugins.support.tracing.spans import Span, scan_rows

from .arithmetic import Evaluator, Simd
from .assembly import Index, Int
from .memory import CARRIES, TOTALS, WORK, Lanes, Tile
from .reals import DOUBLE
from .schedule import LoopPhase
from .window import Window

Slots = dict[Node, int]


class LoopPiece(NamedTuple):
    """A rank's part of a line that several share."""

    has_ends: tuple[bool, bool]
    """Whether it holds the whole line's low end, and its high end."""
    carries: Mapping[Node, range]
    """The vectors of the buffer CARRIES in which each scan takes over, hands on, and finds its final values."""


class Loops:
    def __init__(
        self,
        tile: Tile,
        padded: Mapping[int, int],
        work_slots: int,
        tables: Sequence[Node],
        spans: Mapping[Node, Span],
        piece: LoopPiece | None = None,
    ) -> None:
        self.function = tile.function
        self._spans = spans
        self._piece = piece
        self._tile = tile
        self._padded = padded
        self._work_slots = work_slots
        self._tables = tables
        self._wide = Simd(tile.function, tile.width)
        self._marching = Simd(tile.function, tile.lines)
        self._carries: dict[Node, list[str]] = {}
        self._staging: dict[Port, str] = {}
        self._slots: Slots = {}
        self._in_window: dict[Node, Callable[[Index], str]] = {}

    def scan(self, phase: LoopPhase, slots: Slots, scans: list[Node], outputs: list[Node], ghosts: int) -> None:
        function = self.function
        simd = self._marching
        self._slots = slots
        self._whole_levels(phase)
        has_low, has_high = self._piece.has_ends if self._piece else (True, True)
        low, high = -ghosts * has_low, self._tile.cells + ghosts * has_high
        reverse = scans[0].data.reverse
        first, last = has_low * max(scan.data.first for scan in scans), has_high * max(scan.data.last for scan in scans)

        def row(cell: Index, pick: Callable[[Node], int]) -> None:
            results = {}
            for scan in scans:
                carried = partial(lambda places, i: simd.load(places[i]), self._carries.get(scan, []))
                results[scan] = self._at(simd, phase, 0, cell, carried).evaluate(scan_rows(scan)[pick(scan)])
            for scan, values in results.items():
                places = self._carries.setdefault(scan, [function.variable(simd.floats) for _ in values])
                for place, value in zip(places, values, strict=True):
                    simd.store(value, place)
            if pick(scans[0]):
                for node in outputs:
                    simd.store(results[node.args[0]][node.data], self._address(node, cell))

        def first_row(i: int) -> None:
            row(low + i, lambda scan: 2 + i if i < scan.data.first else 1)

        def last_row(i: int) -> None:
            row(high - 1 - i, lambda scan: 2 + scan.data.first + i if i < scan.data.last else 1)

        (opening, opened), (closing, closed) = [(first_row, first), (last_row, last)][:: -1 if reverse else 1]
        if has_high if reverse else has_low:
            row(high - 1 if reverse else low, lambda scan: 0)
        else:
            self._carries |= {scan: [function.variable(simd.floats) for _ in self._handed(scan)] for scan in scans}
            self._copy_carries(scans, is_outward=False)
        for i in range(opened):
            opening(i)
        bounds = (high - 1 - last, low + first - 1, -1) if reverse else (low + first, high - last, 1)
        with function.loop(*bounds) as cell:
            row(cell, lambda scan: 1)
        for i in reversed(range(closed)):
            closing(i)
        if self._piece:
            self._copy_carries(scans, is_outward=True)

    def _handed(self, scan: Node) -> list[str]:
        assert self._piece
        start = self.function.offset("%scratch", self.function.integer(f"{CARRIES}.start"))
        return [self.function.offset(start, number * self._tile.width) for number in self._piece.carries[scan]]

    def _copy_carries(self, scans: list[Node], is_outward: bool) -> None:
        for scan in scans:
            for variable, handed in zip(self._carries[scan], self._handed(scan), strict=True):
                source, target = (variable, handed) if is_outward else (handed, variable)
                self._marching.store(self._marching.load(source), target)

    def wrap(self, slots: list[int], ghosts: int) -> None:
        """Fill the ghost cells of a periodic line."""
        simd = self._marching
        cells = self._tile.cells
        with self.function.loop(0, ghosts) as k:
            for source, target in ((k, cells + k), (cells - 1 - k, k * -1 - 1)):
                for slot in slots:
                    at = partial(self._tile.buffer, WORK, self._work_slots, slot)
                    simd.store(simd.load(at(source)), at(target))

    def finish(
        self,
        phase: LoopPhase,
        slots: Slots,
        stores: dict[Port, Node],
        totals: list[tuple[Node, str]],
        upcoming: Sequence[Port],
    ) -> None:
        function = self.function
        tile = self._tile
        simd = self._wide
        self._slots = slots
        # Peaks and counts lose nothing in float32.
        kinds = [simd if op == "max" or is_count(node) else simd.as_doubles() for node, op in totals]
        running = [function.variable(kind.floats) for kind in kinds]
        for place, kind in zip(running, kinds, strict=True):
            kind.store(kind.constant(0), place)

        def last_level(cell: Int) -> None:
            values = self._at(simd, phase, 0, cell).evaluate([*stores.values(), *(node for node, _ in totals)])
            for port, value in zip(stores, values, strict=False):
                simd.store(value, self._port(port, cell))
            for place, kind, value, (_, op) in zip(running, kinds, values[len(stores) :], totals, strict=True):
                if tile.along:
                    inside = simd.operate("lt", simd.counting_from(cell), simd.counting_from(tile.cells, step=0))
                    value = simd.operate("select", inside, value, simd.constant(0))
                kind.store(kind.operate(op, kind.converted(value, simd), kind.load(place)), place)

        if tile.along:
            self._whole_levels(phase)
            with function.loop(0, tile.cells, tile.width) as cell:
                last_level(cell)
        else:
            self._joined_levels(phase, list(stores), last_level, upcoming)
        for i, (place, kind, (_, op)) in enumerate(zip(running, kinds, totals, strict=True)):
            total = simd.as_doubles().converted(kind.load(place), kind)
            self._store_total(total, op, tile.per_line(Port(TOTALS, i), real=DOUBLE))

    def _whole_levels(self, phase: LoopPhase) -> None:
        for number in sorted(phase.levels, reverse=True)[:-1]:
            level = phase.levels[number]
            with self.function.loop(level.low, self._tile.cells + level.high, self._tile.step) as cell:
                self._store_level(phase, number, cell)

    def _store_level(self, phase: LoopPhase, number: int, cell: Int) -> None:
        def store(node: Node, value: str) -> None:
            self._wide.store(value, self._address(node, cell), node.is_mask)

        self._at(self._wide, phase, number, cell).evaluate(phase.levels[number].stored, when_known=store)

    def _joined_levels(
        self, phase: LoopPhase, stores: list[Port], last_level: Callable[[Int], None], upcoming: Sequence[Port]
    ) -> None:
        """Run all the levels in one loop, so that what they hand on stays in the fastest cache."""
        function = self.function
        tile = self._tile
        reads = [node.data for node, _, _ in phase.reads if node.op == "input" and node.data.array != PADDED]
        writes = [port for port in stores if port.array != PADDED]
        if tile.lanes is Lanes.TRANSPOSED:
            self._staging = {port: function.variable(self._wide.floats, tile.strip) for port in reads + writes}
        wanted = list(dict.fromkeys([*upcoming, *reads, *writes]))
        later = tile.upcoming()
        lead = max(phase.lead(number) - level.low for number, level in phase.levels.items())
        window = Window(self._wide, phase)
        with function.loop(first := -lead // tile.strip * tile.strip, tile.cells, tile.strip) as start:
            self._in_window = window.addresses_from(start, first)
            with function.when(function.less(-1, start)):
                self._transpose(reads, start, inward=True)
            with function.loop(function.greatest(start, -lead), function.least(start + tile.strip, tile.cells)) as turn:
                for number in sorted(phase.levels, reverse=True):
                    level = phase.levels[number]
                    cell = turn + phase.lead(number)
                    with function.when(function.is_between(level.low, cell, tile.cells + level.high)):
                        if number:
                            self._store_level(phase, number, cell)
                        else:
                            last_level(cell)
                            self._prefetch(wanted, later, start, turn - start)
            with function.when(function.less(-1, start)):
                self._transpose(writes, start, inward=False)

    def _transpose(self, ports: list[Port], start: Int, inward: bool) -> None:
        tile = self._tile
        simd = self._wide
        if not (ports and self._staging):
            return
        with self.function.loop(start, self.function.least(start + tile.strip, tile.cells), tile.width) as first:
            for port in ports:
                lines = [tile.grid(port, first, tile.line_or_last(lane)) for lane in range(tile.width)]
                cells = [self._port(port, first + cell) for cell in range(tile.width)]
                sources, targets = (lines, cells) if inward else (cells, lines)
                for value, target in zip(simd.transpose([simd.load(s) for s in sources]), targets, strict=True):
                    simd.store(value, target)

    def _prefetch(self, ports: Sequence[Port], later: tuple[Int, Int], start: Int, step: Int) -> None:
        """Ask for a later tile's memory during the arithmetic: a vector for each step through the strip at `start`."""
        tile = self._tile
        plane, lane = later
        cell = start + step
        if tile.lanes is Lanes.TRANSPOSED:
            cell = start + (step & -tile.width)
            lane = lane + (step & (tile.width - 1))
        for address in (tile.grid(port, cell, lane, plane) for port in ports):
            self.function.call("void", "llvm.prefetch.p0", ("ptr", address), ("i32", 0), ("i32", 2), ("i32", 1))

    def _store_total(self, value: str, op: str, address: str) -> None:
        simd = self._wide.as_doubles()
        if not self._tile.along:
            simd.store(simd.operate("select", self._tile.real_lanes(simd), value, simd.constant(0)), address)
            return
        start = [("double", 0.0)] if op == "add" else []
        name = f"llvm.vector.reduce.f{op}.v{simd.width}f64"
        self.function.store("double", self.function.call("double", name, *start, (simd.floats, value)), address)

    def _at(
        self, simd: Simd, phase: LoopPhase, level: int, cell: Index, carried: Callable[[int], str] | None = None
    ) -> Evaluator:
        def fetch(node: Node) -> str:
            source, at = (node.args[0], cell + node.data) if node.op == "shift" else (node, cell)
            if source.op == "carry" and carried:
                return carried(source.data)
            return self._fetch(simd, source, at)

        def live(node: Node) -> tuple[Index, Index]:
            tile = self._tile
            low, high = self._spans[node]
            if carried:
                return 0, tile.real_lines
            before, after = cell * -1 + low, (tile.cells + high) - cell
            if tile.along:
                return before, after
            return before * tile.width, self.function.least(after * tile.width, tile.real_lines)

        return Evaluator(simd, lambda node: phase.is_loaded(node, level), fetch, live)

    def _fetch(self, simd: Simd, node: Node, cell: Index) -> str:
        function = self.function
        tile = self._tile

        def per_line(address: str) -> str:
            return simd.spread_from(address) if tile.along else simd.load(address)

        match node.op:
            case "number":
                return simd.number(node.data)
            case "per-line":
                return per_line(tile.per_line(node.data))
            case "final":
                return per_line((self._handed if self._piece else self._carries.__getitem__)(node.args[0])[node.data])
            case "index":
                number = function.integer("first_cell") + cell if self._piece else cell
                return simd.counting_from(number, step=int(tile.along))
            case "real-lane":
                return simd.operate("select", tile.real_lanes(simd), simd.constant(1), simd.constant(0))
            case "table":
                address = function.offset(function.argument(f"table{self._tables.index(node)}", "ptr"), cell)
                return simd.load(address) if tile.along else simd.spread_from(address)
        return simd.load(self._address(node, cell), node.is_mask, afresh=not tile.along)

    def _address(self, node: Node, cell: Index) -> str:
        if node.op == "input":
            return self._port(node.data, cell)
        if node in self._in_window:
            return self._in_window[node](cell)
        return self._tile.buffer(WORK, self._work_slots, self._slots[node], cell)

    def _port(self, port: Port, cell: Index) -> str:
        tile = self._tile
        if port.array == PADDED:
            return tile.buffer(PADDED, len(self._padded), self._padded[port.component], cell)
        if port in self._staging:
            return self.function.offset(self._staging[port], (cell & (tile.strip - 1)) * tile.width)
        return tile.grid(port, cell)
