"""Hands passes to the engine for this rank's part of the grid, and adds up what they report over all ranks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import defaults
from ..case.grid import Grid
from ..errors import InputError
from ..interfaces.engine import Engine
from ..interfaces.passes import Field, Pass, Runner
from ..registry.finding import registry
from ..schema import under
from .ranks import Components, Fields, Ranks

Totals = dict[str, float]


class Report(NamedTuple):
    """The totals that some passes have found, over all ranks. Each is a dict of numbers by name."""

    counts: Totals
    """The sums, such as the number of unphysical cells."""
    peaks: Totals
    """The maxima, such as the rates that limit the time step."""
    integrals: Totals
    """The sums that terms have asked for as their `integrals`."""


def choose_engine(choice: Any = None, compiled: bool = True) -> Engine:
    """Return the engine that `choice` names, as `--engine` would take it.

    With no choice it is `native`, or `numpy` if `compiled` is False or `native` has been left out.
    """
    if choice is None:
        is_at_hand = compiled and registry().matches(Engine.kind, defaults.ENGINE)
        choice = defaults.ENGINE if is_at_hand else defaults.PLAIN_ENGINE
    with under("engine"):
        engine = Engine.choose(choice)
        if engine.traces and not compiled:
            raise InputError(f"found {engine}, but --uncompiled and compiled=False mean numpy. Give one or the other")
    return engine


class Executor:
    """Makes fields and runners for this rank's part of the grid, and adds up the results of passes over all ranks.

    A role finds its simulation's as `operator.executor`.
    """

    def __init__(self, grid: Grid, engine: Engine, ranks: Ranks, threads: int | None) -> None:
        if threads is not None and threads not in range(1, 1025):
            raise InputError(f"found {threads!r}; expected a whole number from 1 to 1024", "threads")
        self.engine = engine
        self.ranks = ranks
        self.workspace = engine.workspace(grid, ranks, threads and int(threads))
        self.far_axis = ranks.far_axis(grid)
        self.blocks = {axis: ranks.block(grid, axis) for axis in (None, *range(grid.dimensions))}
        """The cells that this rank holds for the passes along each axis, and under None for those at single cells."""
        self.block = self.blocks[None]

    def reserve(self, sizes: Sequence[int], on_every_block: bool = False) -> None:
        """Raise an error if fields with these numbers of components would not fit in memory."""
        axes = {None, self.far_axis if on_every_block else None}
        self.workspace.reserve([(size, self.blocks[axis].shape) for size in sizes for axis in axes if size])

    def field(self, components: int, axis: int | None = None) -> Field:
        """Return a new field of zeros on this rank's cells; with `axis`, on those that it holds for that axis."""
        return self.workspace.field(components, self.blocks[axis].shape)

    def runner(self, recipe: Pass) -> Runner:
        """Return a runner for a pass on this rank's cells."""
        return self.workspace.runner(recipe, self.blocks[recipe.axis].shape)

    def along(
        self, axis: int, runner: Runner, fields: Fields, numbers: Totals, needs: Components, gives: Components
    ) -> np.ndarray:
        """Run a pass along an axis, exchanging data with other ranks if its lines need that, and return its totals.

        The pass reads the components in `needs`, and writes those in `gives`.
        """
        if axis != self.far_axis:
            return runner(fields, numbers)
        return self.ranks.along_far_axis(lambda rank_fields: runner(rank_fields, numbers), fields, needs, gives, self)

    def report(self, reports: Sequence[tuple[Runner, np.ndarray]]) -> Report:
        """Combine the counts and peaks of some passes over all ranks. Each runner is paired with what it returned."""
        sums: Totals = {}
        peaks: Totals = {}
        for runner, lines in reports:
            count = len(runner.sums)
            if lines.size == len(lines):
                values = lines.ravel().tolist()
            else:
                values = lines[:count].sum(axis=(1, 2)).tolist() + lines[count:].max(axis=(1, 2)).tolist()
            for name, value in zip(runner.sums, values, strict=False):
                sums[name] = sums.get(name, 0.0) + value
            for name, value in zip(runner.peaks, values[count:], strict=True):
                before = peaks.get(name, 0.0)
                peaks[name] = value if value > before else before
        if self.ranks.size > 1:
            values = self.ranks.reduce(np.array([*sums.values(), *peaks.values()]), len(sums)).tolist()
            sums, peaks = dict(zip(sums, values, strict=False)), dict(zip(peaks, values[len(sums) :], strict=True))
        return Report(sums, peaks, {})

    def row_sums(self, runner: Runner, rows: np.ndarray, axis: int | None = None) -> Totals:
        """Return the sums of one pass over all ranks, with the same bits on any number of threads and ranks.

        `rows` is what the runner returned, and `axis` is that of the pass, if it has one.
        """
        return dict(zip(runner.sums, self.ranks.total(rows, axis), strict=True))
