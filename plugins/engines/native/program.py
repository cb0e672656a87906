"""Plans the loops that evaluate a graph over a tile's lines: its scans first, then everything else."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from igfw.internals import TraceError
from igfw.provisional import Outcome, Port
from igfw_plugins.support.execution.precision import by_precision
from igfw_plugins.support.tracing.graph import Node, tidy
from igfw_plugins.support.tracing.lane import number
from igfw_plugins.support.tracing.spans import check_reach, needed_spans, scan_rounds
from igfw_plugins.support.tracing.walk import post_order

from .assembly import IrFunction
from .llvm import target
from .loops import LoopPiece, Loops, Slots
from .memory import MARGIN, Lanes, Tile
from .reals import Real
from .schedule import LoopPhase

MOST_PLANS = 64
_recent: dict[object, Program] = {}


class Leg(NamedTuple):
    """What a rank can do of a shared line before it must hear from the others."""

    function: IrFunction
    reverse: bool = False
    carries: Sequence[int] = ()
    """The vectors of CARRIES that pass from rank to rank."""
    finals: Sequence[int] = ()
    """Those whose values at the end of the whole line are needed later."""
    reaches: Mapping[int, tuple[int, int]] = {}
    """For each slot of WORK that it fills, the `reach` of the later legs."""


class Program:
    """The plan for an outcome. Making it checks the stencils; `write` gives the function."""

    def __init__(self, outcome: Outcome, lanes: Lanes, ghosts: int = 0, periodic: bool = False) -> None:
        self._outcome = outcome
        self._lanes = lanes
        self._ghosts = ghosts
        self._periodic = periodic
        self._written: dict[object, IrFunction] = {}
        self._roots = tidy(outcome.values())
        self._scanned = (0, 0) if periodic else (-ghosts, ghosts)
        self._spans = needed_spans(self._roots, (0, 0), self._scanned)
        self._rounds = scan_rounds(self._roots)
        self._phases = [
            LoopPhase([arg for scan in scans for arg in scan.args], self._scanned) for scans in self._rounds
        ]
        self._phases.append(LoopPhase(self._roots, (0, 0), is_joined=lanes is not Lanes.ALONG))
        self._check_reach()

        nodes = post_order(self._roots, lambda node: node.args)
        self.inputs: list[Port] = [node.data for node in nodes if node.op == "input"]
        self._tables = [node for node in nodes if node.op == "table"]
        self._slots = self._allot_slots()
        self.work_slots = max((slot for slots in self._slots for slot in slots.values()), default=-1) + 1

    def tables(self, real: Real) -> dict[str, np.ndarray]:
        """Each table, as a view that starts at cell 0 of a padded array."""
        before = MARGIN + self._scanned[0]
        padded = (
            np.pad(np.frombuffer(node.data).astype(real.dtype), (before, MARGIN), mode="wrap") for node in self._tables
        )
        return {f"table{i}": table[MARGIN:] for i, table in enumerate(padded)}

    def write(self, tile: Tile, padded: Mapping[int, int], upcoming: Sequence[Port] = ()) -> IrFunction:
        """`padded` gives the slot of each component of the padded lines. The next tile will read `upcoming`."""
        key = (tile.width, tile.in_strips, tuple(padded.items()), tuple(upcoming), target())
        if key not in self._written:
            self._written[key] = self._write(tile, padded, upcoming)
        return self._written[key]

    def _write(self, tile: Tile, padded: Mapping[int, int], upcoming: Sequence[Port]) -> IrFunction:
        loops = Loops(tile, padded, self.work_slots, self._tables, self._spans)
        for turn, slots in enumerate(self._slots[:-1]):
            outputs = self._write_round(loops, turn)
            if self._periodic:
                loops.wrap([slots[node] for node in outputs if self._spans[node] != (0, 0)], self._ghosts)
        self._write_finish(loops, upcoming)
        return loops.function

    def legs(
        self,
        new_tile: Callable[[], Tile],
        padded: Mapping[int, int],
        has_ends: tuple[bool, bool],
        upcoming: Sequence[Port],
    ) -> list[Leg]:
        """The same for a piece of each line: a function for each round of scans, and one for the rest."""
        carries = dict[Node, range]()
        count = 0
        for scan in (scan for scans in self._rounds for scan in scans):
            carries[scan] = range(count, count := count + scan.data.carries)
        spans = needed_spans(self._roots, (0, 0), self._scanned, is_piece=True)
        ending = {node.args[0] for node in spans if node.op == "final"}
        legs = []
        for turn, slots in enumerate(self._slots):
            loops = Loops(new_tile(), padded, self.work_slots, self._tables, spans, LoopPiece(has_ends, carries))
            if turn == len(self._rounds):
                self._write_finish(loops, upcoming)
                legs.append(Leg(loops.function))
                break
            scans = self._rounds[turn]
            outputs = self._write_round(loops, turn)
            reaches = {slots[node]: self.reach(partial(operator.is_, node)) for node in outputs}
            handed = [node for scan in scans for node in carries[scan]]
            finals = [node for scan in scans if scan in ending for node in carries[scan]]
            legs.append(Leg(loops.function, scans[0].data.reverse, handed, finals, reaches))
        return legs

    def reach(self, is_wanted: Callable[[Node], bool]) -> tuple[int, int]:
        """How many cells before a cell, and after it, the results depend on some values at.

        The loops may read further, but as on a whole line, nothing comes of what lies beyond the ghost cells.
        """
        before = after = 0
        for phase in self._phases:
            level_zero = phase.levels[0]
            for loop, offset in ((phase.levels[level], at) for node, level, at in phase.reads if is_wanted(node)):
                before = max(before, level_zero.low - loop.low - offset)
                after = max(after, loop.high + offset - level_zero.high)
        most = self._ghosts + max(0, self.end_rows)
        return min(before, most), min(after, most)

    @property
    def end_rows(self) -> int:
        """The most cells at an end of the line to which a scan gives rows of their own."""
        counts = (max(scan.data.first, scan.data.last) for scans in self._rounds for scan in scans)
        return int(max(counts, default=0)) - self._scanned[1]

    def _write_round(self, loops: Loops, turn: int) -> list[Node]:
        scans = self._rounds[turn]
        slots = self._slots[turn]
        outputs = [node for node in slots if node.op == "scanned" and node.args[0] in scans]
        loops.scan(self._phases[turn], slots, scans, outputs, ghosts=self._scanned[1])
        return outputs

    def _write_finish(self, loops: Loops, upcoming: Sequence[Port]) -> None:
        stores = len(self._outcome.stores)
        sums = len(self._outcome.sums)
        loops.finish(
            self._phases[-1],
            self._slots[-1],
            stores=dict(zip(self._outcome.stores, self._roots, strict=False)),
            totals=[(root, "add" if i < sums else "max") for i, root in enumerate(self._roots[stores:])],
            upcoming=upcoming,
        )

    def _check_reach(self) -> None:
        check_reach(self._spans, self._ghosts)
        if max(self._ghosts, *(phase.overhang() for phase in self._phases)) > MARGIN - 16:
            raise TraceError(f"the scheme's stencil spans more than {MARGIN - 16} cells a side, which is the limit")

    def _allot_slots(self) -> list[Slots]:
        """For each phase, the slot of the work buffer that holds each whole line of values."""
        last_read = {node: i for i, phase in enumerate(self._phases) for node, _, _ in phase.reads}
        live: Slots = {}
        allotted = []
        for i, phase in enumerate(self._phases):
            scans = self._rounds[i] if i < len(self._rounds) else []
            slots = dict(live)
            if scans or self._lanes is Lanes.ALONG:
                _take_free_slots(slots, (node for level in phase.levels.values() for node in level.stored), slots)
            # A scan may overwrite, cell by cell, an earlier result that it reads only at that cell.
            shifted = {node for node, level, offset in phase.reads if level == 0 and offset}
            kept = {n: slot for n, slot in slots.items() if n not in live or last_read[n] > i or n in shifted}
            _take_free_slots(
                slots, (node for node in last_read if node.op == "scanned" and node.args[0] in scans), kept
            )
            live = {node: slot for node, slot in slots.items() if node.op == "scanned" and last_read[node] > i}
            allotted.append(slots)
        return allotted


def planned(outcome: Outcome, lanes: Lanes, ghosts: int = 0, periodic: bool = False) -> Program:
    """A plan that this process has made for the very same trace, or else a new one. Small runs would mostly plan."""
    roots = [number(value) for value in outcome.values()]
    order = post_order(roots, lambda lane: lane.args)
    place = {id(lane): i for i, lane in enumerate(order)}
    steps = tuple((lane.op, lane.data, *[place[id(arg)] for arg in lane.args]) for lane in order)
    names = (tuple(outcome.stores), tuple(outcome.sums), tuple(outcome.peaks))
    key = (steps, tuple(place[id(root)] for root in roots), names, lanes, ghosts, periodic, by_precision(0, 1))
    if any(lane.op == "kernel" or (lane.op == "table" and len(lane.data) > 1 << 16) for lane in order):
        return Program(outcome, lanes, ghosts, periodic)
    program = _recent.get(key) or Program(outcome, lanes, ghosts, periodic)
    if len(_recent) >= MOST_PLANS:
        _recent.clear()
    return _recent.setdefault(key, program)


def _take_free_slots(slots: Slots, nodes: Iterable[Node], occupied: Slots) -> None:
    taken = set(occupied.values())
    for node in nodes:
        slots[node] = min(set(range(len(taken) + 1)) - taken)
        taken.add(slots[node])
