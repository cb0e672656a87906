"""Carries out passes on this rank's part of the grid, and adds up what they report over all ranks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from igfw.case.model import Case
from igfw.interfaces.passes import Pass, Runner
from igfw_plugins.engines.mpi.ranks import Ranks
from igfw_plugins.engines.native.field import Field, has_narrow_strips
from igfw_plugins.engines.native.runner import CompiledPass
from igfw_plugins.engines.native.team import Team
from igfw_plugins.engines.numpy.runner import PlainPass

Totals = dict[str, float]
Components = Mapping[str, Sequence[int]]
"""For some fields, a run of neighbouring components."""


class Engine:
    def __init__(self, case: Case, ranks: Ranks, threads: int, compiled: bool) -> None:
        self._grid = grid = case.grid
        self.ranks, self._team, self._compiled = ranks, Team(threads), compiled
        self.block = ranks.block(grid)
        self.turned_axis = grid.dimensions - 1 if ranks.size > 1 else None
        self.blocks = [ranks.block(grid, turned=axis == self.turned_axis) for axis in range(grid.dimensions)]
        """The cells that this rank has for the passes along each axis."""
        self.turned: dict[str, Field] = {}

    def field(self, components: int, turned: bool = False) -> Field:
        block = self.blocks[-1] if turned else self.block
        return Field(components, block.shape, has_narrow_strips(self._grid.dimensions))

    def runner(self, recipe: Pass) -> Runner:
        block = self.block if recipe.axis is None else self.blocks[recipe.axis]
        if self._compiled:
            return CompiledPass(recipe, block.shape, self._grid.dimensions, self._team)
        return PlainPass(recipe, block.shape)

    def fields_along(
        self, axis: int, fields: Mapping[str, Field], needs: Components, gives: Components
    ) -> Mapping[str, Field]:
        """The fields for a pass along an axis that reads `needs`. Afterwards `bring_home` what it `gives`."""
        if axis != self.turned_axis:
            return fields
        for name in (*needs, *gives):
            if name in fields and (name not in self.turned or self.turned[name].components != fields[name].components):
                self.turned[name] = self.field(fields[name].components, turned=True)
        self._exchange(fields, needs, outward=True)
        return self.turned

    def bring_home(self, axis: int, fields: Mapping[str, Field], gives: Components) -> None:
        if axis == self.turned_axis:
            self._exchange(fields, gives, outward=False)

    def totals(self, reports: Sequence[tuple[Runner, np.ndarray]]) -> Totals:
        """Counts and peaks of some passes together. Whole numbers add up alike in any order."""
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
                peaks[name] = max(peaks.get(name, 0.0), value)
        totals = sums | peaks
        if self.ranks.size == 1:
            return totals
        return dict(zip(totals, self.ranks.reduce(np.array(list(totals.values())), len(sums)).tolist(), strict=True))

    def row_sums(self, runner: Runner, rows: np.ndarray) -> Totals:
        """The sums of a pointwise pass, in an order that depends on neither threads nor ranks."""
        rows = np.concatenate(self.ranks.everyone(rows.reshape(len(rows), -1)), axis=1)
        return dict(zip(runner.sums, rows.sum(axis=1).tolist(), strict=True))

    def _exchange(self, fields: Mapping[str, Field], components: Components, outward: bool) -> None:
        for name in (name for name in components if components[name]):
            self.ranks.exchange(self._grid, fields[name], self.turned[name], components[name], outward)
