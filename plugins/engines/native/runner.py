"""Runs a pass as machine code, a tile of lines at a time: gather, fill the ghost cells, then the body."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from igfw.internals import locating_plugin_errors
from igfw.plugin import where
from igfw.provisional import Outcome, Pass, Port, line_order
from igfw_plugins.support.execution.precision import in_precision
from igfw_plugins.support.single.units import Exponents, ScaledPass
from igfw_plugins.support.tracing.access import EDGES
from igfw_plugins.support.tracing.graph import Node, tidy
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.passes import MIRROR, NEAREST, PADDED, TracedPass, traced_pass

from .arithmetic import Evaluator, Simd
from .assembly import Index, IrFunction
from .field import StripField, has_narrow_strips
from .llvm import Frame, target
from .memory import CARRIES, TOTALS, WORK, Lanes, Tile, buffer_size, pitch
from .program import planned
from .reals import DOUBLE, SINGLE, Real
from .team import Job, Team


class Held(NamedTuple):
    """A rank's cells of each line are those from `start` on, `of` so many."""

    start: int
    of: int


class Call(NamedTuple):
    """All that it takes to run a pass again."""

    job: Job
    arguments: list[tuple[Frame, np.ndarray]]
    sums: list[str]
    peaks: list[str]
    totals: np.ndarray
    factors: list[float]
    """What each of the totals must be multiplied by."""


class CompiledPass:
    """Making one traces the pass, which finds the plugins' mistakes. `prepare` compiles it."""

    def __init__(
        self,
        recipe: Pass,
        shape: Sequence[int],
        dimensions: int,
        team: Team,
        real: Real = DOUBLE,
        exponents: Exponents | None = None,
        held: Held | None = None,
    ) -> None:
        """In single precision, `exponents` will hold the sizes of the state by the time that it is prepared."""
        self._real = real
        self._width = real.lanes(target().width)
        exponents = Exponents() if exponents is None else exponents
        self._exponents: Mapping[Port, int] = exponents
        self._recipe = recipe
        self._team = team
        self._order = line_order(recipe.axis or 0)
        self._planes, self._cells, self._lines = (shape[dim] for dim in self._order)
        self._lanes = Lanes.ACROSS if recipe.axis else Lanes.TRANSPOSED
        if recipe.axis is None or dimensions == 1:
            self._lanes = Lanes.ALONG
        self._in_strips = has_narrow_strips(dimensions)
        self._edges = dict(zip(EDGES, (edge.data for edge in recipe.edges), strict=False))
        self._held = held or Held(0, self._cells)
        self._job = cast(Any, None)
        self._scaled: ScaledPass | None = None
        with locating_plugin_errors(), in_precision(real is SINGLE):
            self._traced = traced_pass(recipe, self._held.of, self._lanes is Lanes.ALONG)
            self.sums, self.peaks = list(self._traced.outcome.sums), list(self._traced.outcome.peaks)
            self._plan(self._traced)

    def _plan(self, traced: TracedPass) -> None:
        recipe = self._recipe
        gathered, ghosts, outcome, self._inputs = traced
        self._body = planned(outcome, self._lanes, recipe.ghosts, recipe.periodic)
        self._slots = {component: slot for slot, component in enumerate(gathered)}
        self._ghosts = [*map(tidy, ghosts)]
        if self._lanes is Lanes.ACROSS:
            # Spare lanes get a quiet gas, or what they hold would keep the rare branches busy.
            gathered = {i: where(Lane("real-lane") > 0, value, 1.0) for i, value in gathered.items()}
        self._gather = planned(Outcome({Port(PADDED, i): value for i, value in gathered.items()}), self._lanes)

    def prepare(self) -> None:
        if not self._job:
            self._compile()

    def _compile(self) -> None:
        recipe = self._recipe
        width = self._width
        constants = {"spacing": recipe.spacing, **recipe.constants}
        if self._real is SINGLE:
            self._scaled = ScaledPass(self._traced, self._exponents, constants)
            constants |= self._scaled.constants
            with in_precision(True):
                self._plan(self._scaled.traced)
        self._frames = [Frame(function) for function in self._functions()]

        self._tables = {name: whole[self._held.start :] for name, whole in self._body.tables(self._real).items()}
        self._totals = StripField(len(self.sums) + len(self.peaks), (self._planes, 1, self._lines), lanes=width)
        self._result = self._totals.strips[:, :, 0, 0, : self._lines]
        padded_size, padded_start = buffer_size(self._lanes, width, len(self._slots), self._cells)
        work_size, work_start = buffer_size(self._lanes, width, self._body.work_slots, self._cells)
        self._starts = {PADDED: padded_start, WORK: padded_size + work_start, CARRIES: padded_size + work_size}
        values = {
            "cells": self._cells,
            "lines": self._lines,
            "pitch": pitch(self._cells),
            "first_cell": self._held.start,
        }
        values |= {"tiles": -(-self._lines // width), "ahead": 1}
        values |= {f"{name}.start": start for name, start in self._starts.items()}
        values |= {name: table.ctypes.data for name, table in self._tables.items()}
        for name, field in {TOTALS: self._totals, **self._edges}.items():
            values |= _layout(name, field, (0, 1, 2))
        for frame in self._frames:
            frame.set(values)
            frame.set_numbers({"last_index": self._held.of - 1, **constants})
            frame.set_numbers(self._inputs)
        self._pointers: dict[str, list[tuple[np.ndarray, int]]] = {}
        self._bodies = self._frames[-1:]
        self._job = self._new_job()

    def __call__(self, fields: Mapping[str, Any], numbers: Mapping[str, float]) -> np.ndarray:
        if not self._job:
            self._compile()
        if self._scaled and not self._pointers and (far := self._far_ports({**fields, **self._edges})):
            self._exponents = {**self._exponents, **far}
            self._compile()
        for name, field in fields.items():
            if name not in self._pointers:
                self._pointers[name] = [(f.integers, f.places[name]) for f in self._frames if name in f.places]
                for frame in self._frames:
                    frame.set(_layout(name, field, self._order))
            for integers, place in self._pointers[name]:
                integers[place] = field.address
        for frame in self._bodies:
            frame.set_numbers(numbers)
        if self._scaled and self._exponents:
            for frame in self._frames:
                frame.set_numbers(self._scaled.gains({**fields, **self._edges}))
        self._run()
        return self._result * self._scaled.of_totals if self._scaled else self._result

    def _functions(self) -> list[IrFunction]:
        before = [self._gather.write(self._new_tile(), self._slots), self._ghost_filler()] if self._slots else []
        return [*before, self._body.write(self._new_tile(), self._slots, upcoming=self._gather.inputs)]

    def _new_job(self) -> Any:
        self._team.reserve(self._starts[CARRIES] * self._real.bits // 64)
        lines = 1 if self._lanes is Lanes.ALONG else self._width
        return Job(self._frames, self._planes, -(-self._lines // lines), lines, self._team.threads)

    def _far_ports(self, fields: Mapping[str, Any]) -> dict[Port, int]:
        return self._scaled.far_ports(fields) if self._scaled else {}

    def _run(self) -> None:
        if self._team.calls is not None:
            self._team.calls.append(self._as_call())
        self._team.run(self._job)

    def _as_call(self) -> Call:
        arguments = [(frame, frame.integers.copy()) for frame in self._frames]
        factors = self._scaled.of_totals.ravel().tolist() if self._scaled else [1.0] * len(self._result)
        return Call(self._job, arguments, self.sums, self.peaks, self._result, factors)

    def _new_tile(self) -> Tile:
        return Tile(IrFunction(self._real), self._lanes, self._width, self._in_strips)

    def _ghost_filler(self, sides: Sequence[int] = (0, 1), has_wrapped: bool = False) -> IrFunction:
        """If a periodic line `has_wrapped`, its ghost cells already hold the cells from the other end."""
        tile = self._new_tile()
        simd = Simd(tile.function, tile.lines)
        last = tile.cells - 1

        def at(component: int, cell: Index) -> str:
            return tile.buffer(PADDED, len(self._slots), self._slots[component], cell)

        with tile.function.loop(0, self._recipe.ghosts) as depth:
            mirrors = (depth, last - depth)
            targets = (depth * -1 - 1, tile.cells + depth)
            if self._ghosts:
                for side in sides:
                    mirror = targets[side] if has_wrapped else mirrors[side ^ self._recipe.periodic]
                    cells: dict[str, Index] = {MIRROR: mirror, NEAREST: (0, last)[side]}

                    def fetch(node: Node, cells: Mapping[str, Index] = cells) -> str:
                        if node.op == "number":
                            return simd.number(node.data)
                        port = node.data
                        return simd.load(
                            at(port.component, cells[port.array]) if port.array in cells else tile.per_line(port, depth)
                        )

                    evaluator = Evaluator(
                        simd, lambda node: node.op in ("input", "number"), fetch, lambda _: (0, tile.real_lines)
                    )
                    values = evaluator.evaluate(self._ghosts[side])
                    for component, value in zip(self._slots, values, strict=True):
                        simd.store(value, at(component, targets[side]))
        return tile.function


def _layout(name: str, field: Any, order: Sequence[int]) -> dict[str, int]:
    by_component, by_plane, by_row, by_strip = field.strides
    strides = (by_plane, by_row, 1)
    layout = {f"{name}.{role}": strides[dim] for role, dim in zip(("outer", "cell", "lane"), order, strict=True)}
    return {name: field.address, f"{name}.component": by_component, f"{name}.strip": by_strip, **layout}
