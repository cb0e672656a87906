"""The discretised equations on this rank's part of the grid: their storage, and the order of their passes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from igfw_plugins.filters.term import Filtering
from igfw_plugins.geometry.staircase import Geometry
from igfw_plugins.sources.term import SOURCES

from ..case.model import Case
from ..interfaces.passes import Access, Field, Outcome, Runner
from .edges import Edge
from .executor import Executor, Totals
from .layout import GRADIENTS, NEXT, NOW, TROUBLED, Layout, earlier
from .pointwise import Pointwise
from .sweep import FORCE, PLUGIN_RATES, Gradients, Role, Sweep


class Operator:
    def __init__(self, case: Case, layout: Layout, executor: Executor) -> None:
        self._case, self._ranks, axes = case, (ranks := executor.ranks), range(case.grid.dimensions)
        self._executor, self.layout = executor, layout
        self.geometry = geometry = Geometry(case, layout, executor)
        self._pointwise = pointwise = Pointwise(case, layout)
        self.block, self.compile_seconds = executor.block, 0.0
        self.scalar_numbers: dict[str, float] = {}
        # The turned axis goes first, so that the state is updated at home. A serial 2-D run is faster with x first,
        # and gets the same bits, as a sum of two does not depend on its order.
        self._order = {1: [0], 2: [1, 0] if ranks.size > 1 else [0, 1], 3: [2, 0, 1]}[len(axes)]
        self.edges = [[Edge(case, executor, axis, side, layout) for side in (0, 1)] for axis in axes]

        self._fields = {name: executor.field(size) for name, size in layout.sizes.items() if size}
        self._time: float | None = None
        self.is_steady = (
            layout.sources.profiles.is_steady
            and layout.walls.profiles.is_steady
            and all(e.is_steady for pair in self.edges for e in pair)
        )
        self._set_time(0.0)

        self._sweeps = {False: self._make_sweeps(repairing=False)}
        self._gradients = [
            geometry.runner(Gradients(case, layout, e).recipe()) for e in self.edges if layout.gradient_slots
        ]
        self._filters = [geometry.runner(Filtering(case, layout, e).recipe()) for e in self.edges if case.scheme.filter]
        averaging = (pointwise.means, pointwise.finish) if layout.sources.mean_rounds else ()
        self._speeds, self._marking, *self._averaging = (
            geometry.runner(pointwise.recipe(formula)) for formula in (pointwise.speeds, pointwise.marking, *averaging)
        )

    @property
    def limits_step(self) -> bool:
        """Whether a plugin calls `limit_step`. Uncompiled, that is not known until it has run."""
        return any(name in PLUGIN_RATES for own in self._sweeps[False] for name in own.peaks)

    def cell_runner(self, formulas: Callable[[Access], Outcome]) -> Runner:
        """A runner for formulas that look at one cell at a time."""
        return self.geometry.runner(self._pointwise.recipe(formulas))

    def new_field(self, components: int) -> Field:
        self._executor.reserve([components])
        return self._executor.field(components)

    def prepare(self) -> None:
        """Compile what every run needs."""
        for runner in (
            *self._sweeps[False],
            *self._gradients * self.layout.looks_across,
            *self._filters,
            *self._averaging,
        ):
            runner.prepare()
        self._speeds.prepare()

    def set_time(self, now: float) -> None:
        """Evaluate the boundaries and sources that depend on time."""
        if not self.is_steady and now != self._time:
            with self._ranks.together():
                self._set_time(now)

    def stage(
        self,
        now: Field,
        target: Field,
        older: Sequence[tuple[Field, float]],
        dt: float,
        step: float,
        ends_step: bool,
        repairing: bool = False,
        keep_nan: bool = False,
    ) -> Totals:
        """Set target = now + dt rate(now) + sum(weight (field - now)), and return the counts and the speeds.

        `repairing` gives first-order fluxes to the cells that `mark` has found.
        """
        executor, layout, fields = self._executor, self.layout, {**self._fields, NOW: now, NEXT: target}
        numbers = {"dt": dt, "step": step, "ends_step": ends_step, "keep_nan": keep_nan, **self._numbers}
        numbers |= self.scalar_numbers
        for k in range(layout.earlier_states):
            fields[earlier(k)], numbers[f"{earlier(k)}.weight"] = older[k] if k < len(older) else (now, 0.0)

        across, reports, every = layout.looks_across, [], range(now.components)
        for axis in self._order[1:] if across else ():
            self._gradients[axis](fields, numbers)
        for axis, sweep in zip(self._order, self._sweeps[repairing], strict=True):
            if axis != executor.far_axis:
                reports.append((sweep, sweep(fields, numbers)))
                continue
            needs = {NOW: every, GRADIENTS: layout.slots(self._order[1:]) if across else [], TROUBLED: [0] * repairing}
            gives = {NEXT: every, GRADIENTS: layout.slots([axis]) if across else []}
            reports.append((sweep, executor.along(axis, sweep, fields, numbers, needs, gives)))
        if self._averaging:
            means, finish = self._averaging
            for _ in range(layout.sources.mean_rounds):
                sums = executor.row_sums(means, means(fields, numbers))
                numbers |= {name: total / self._case.domain.volume for name, total in sums.items()}
            reports.append((finish, finish(fields, numbers)))
        return executor.totals(reports) | self._forces(reports[: len(self._order)])

    def _forces(self, reports: Sequence[tuple[Runner, np.ndarray]]) -> Totals:
        forces: Totals = {}
        by_axis = dict(zip(self._order, reports, strict=True)) if self._case.solids else {}
        for sweep, lines in (by_axis[axis] for axis in sorted(by_axis)):
            sums = self._executor.row_sums(sweep, lines[: len(sweep.sums)])
            forces |= {name: forces.get(name, 0.0) + value for name, value in sums.items() if name.startswith(FORCE)}
        return forces

    def filter(self, state: Field, step: float) -> Totals:
        """Filter a state in place, and return the counts and its new speeds."""
        fields, whole, reports = {**self._fields, NOW: state}, {NOW: range(state.components)}, []
        for axis, runner in enumerate(self._filters):
            reports.append((runner, self._executor.along(axis, runner, fields, {"step": step}, whole, whole)))
        return self._executor.totals([*reports, (self._speeds, self._speeds(fields, {}))])

    def speeds(self, state: Field) -> Totals:
        return self._executor.totals([(self._speeds, self._speeds({**self._fields, NOW: state}, {}))])

    def clear_marks(self) -> None:
        self._fields[TROUBLED].write(0.0)

    def mark(self, target: Field) -> Totals:
        """Mark the unphysical cells for repair; count those newly marked, and those that are not finite."""
        self._prepare_repairs()
        return self._executor.totals([(self._marking, self._marking({**self._fields, NEXT: target}, {}))])

    def differentiate(self, state: Field) -> None:
        """Bring the velocity's derivatives in GRADIENTS up to date, for a pass that reads them."""
        executor, fields = self._executor, {**self._fields, NOW: state}
        for axis, runner in enumerate(self._gradients):
            gives: Mapping[str, Sequence[int]] = {GRADIENTS: self.layout.slots([axis])}
            executor.along(axis, runner, fields, {"step": 1.0}, {NOW: range(state.components)}, gives)

    def summed(self, runner: Runner, state: Field) -> Totals:
        """The sums of a pointwise pass over a state, with the same bits on any number of threads and ranks."""
        return self._executor.row_sums(runner, runner({**self._fields, NOW: state}, {}))

    def _make_sweeps(self, repairing: bool) -> list[Runner]:
        last = None if self.layout.sources.mean_rounds else self._order[-1]
        roles = {axis: Role(axis == self._order[0], axis == last, repairing) for axis in self._order}
        return [
            self.geometry.runner(Sweep(self._case, self.layout, self.edges[a], roles[a]).recipe(), True) for a in roles
        ]

    def _prepare_repairs(self) -> None:
        """Most runs never need these, so they are compiled on first use."""
        start = time.perf_counter()
        if True not in self._sweeps:
            self._sweeps[True] = self._make_sweeps(repairing=True)
            for runner in (*self._sweeps[True], self._marking):
                runner.prepare()
        self.compile_seconds += time.perf_counter() - start

    def _set_time(self, now: float) -> None:
        is_first, self._time = self._time is None, math.nan  # until all is evaluated
        sources, domain = self.layout.sources.profiles, self._case.domain
        self._numbers = sources.evaluate(
            now, self.block, self._fields.get(SOURCES), is_first, lambda slab: domain.owners(slab) > 0
        )
        self.geometry.set_time(now, is_first)
        for edges in self.edges:
            for edge in edges:
                edge.set_time(now)
        self._time = now
