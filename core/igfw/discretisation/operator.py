"""The discretised equations on this rank's part of the grid: their storage, and the order of their passes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence

from ..case.model import Case
from ..interfaces.passes import Access, Field, Outcome, Pass, Runner
from .edges import GridSide
from .executor import Executor, Report, Totals
from .layout import GRADIENTS, LINE_RATES, NEXT, NOW, Layout, earlier
from .line_pass import LinePass
from .pointwise import Pointwise
from .ranks import Components
from .sweep import PLUGIN_RATES, Gradients, Role, Sweep


class Operator:
    def __init__(self, case: Case, layout: Layout, executor: Executor) -> None:
        self.case, self.layout, self.executor, axes = case, layout, executor, range(case.grid.dimensions)
        self.compile_seconds, self._pointwise = 0.0, Pointwise(case, layout)
        # The far axis goes first, so that the state is updated at home. A serial 2-D run is faster with x first,
        # and gets the same bits, as a sum of two does not depend on its order.
        self._order = {1: [0], 2: [0, 1] if executor.far_axis is None else [1, 0], 3: [2, 0, 1]}[len(axes)]
        self.edges = [[GridSide(case, executor, axis, side, layout) for side in (0, 1)] for axis in axes]
        has_gradients = bool(layout.gradient_slots)
        self.fields = {GRADIENTS: executor.field(len(layout.gradient_slots))} if has_gradients else {}
        """The fields that every pass is given. A term may add its own."""
        if layout.line_rate_count:
            self.fields[LINE_RATES] = executor.field(layout.line_rate_count)
        self._runners = [runner for term in layout.terms for runner in term.set_up(self)]
        self.integrals = [name for term in layout.terms for name in term.integrals]
        self.changing = [own for term in layout.terms for own in term.expressions if "t" in own.variables]
        self.is_steady = not self.changing and all(edge.is_steady for pair in self.edges for edge in pair)
        self._time: float | None = None
        self._set_time(0.0)

        self._earlier = [(earlier(k), f"{earlier(k)}.weight") for k in range(layout.earlier_states)]
        self._pausing = [term for term in layout.terms if term.needs_whole_rate]
        self._preparing, self._reads = layout.having("before_stage"), dict[bool, Components]()
        self._sweeps = {False: self._make_sweeps(redoing=False)}
        self._gradients = [self.line_runner(Gradients(case, layout, pair)) for pair in self.edges if has_gradients]
        self._speeds = self.cell_runner(self._pointwise.speeds)
        self._finish = [self.cell_runner(self._pointwise.finish)] if self._pausing else []

    @property
    def limits_step(self) -> bool:
        """Whether a plugin may call `limit_step`. Only an engine that traces can rule that out."""
        peaks = (name for own in self._sweeps[False] for name in own.peaks)
        return not self.executor.engine.traces or any(name in PLUGIN_RATES for name in peaks)

    def cell_runner(self, formulas: Callable[[Access], Outcome]) -> Runner:
        """A runner for formulas that look at one cell at a time."""
        recipe = Pass(lambda access, line, padded: formulas(access), constants=self.layout.constants)
        return self.layout.geometry.runner(self.executor, recipe, {})

    def line_runner(self, formulas: LinePass) -> Runner:
        return self.layout.geometry.runner(self.executor, formulas.recipe(), formulas.reads)

    def prepare(self) -> None:
        """Compile what every step needs."""
        gradients = self._gradients if self.layout.looks_across else []
        for runner in (*self._sweeps[False], *gradients, *self._runners, *self._finish, self._speeds):
            runner.prepare()

    def compiled(self, make: Callable[[], list[Runner]]) -> list[Runner]:
        """For runners that most runs never need, and that are made on first use. That does not count as stepping."""
        start, runners = time.perf_counter(), make()
        for runner in runners:
            runner.prepare()
        self.compile_seconds += time.perf_counter() - start
        return runners

    def set_time(self, now: float) -> None:
        """Evaluate the boundaries and terms that depend on time."""
        if not self.is_steady and now != self._time:
            with self.executor.ranks.together():
                self._set_time(now)

    def stage(
        self, now: Field, target: Field, older: Sequence[tuple[Field, float]], numbers: Totals, redoing: bool = False
    ) -> Report:
        """Set target = now + dt rate(now) + sum(weight (field - now)).

        `numbers` has dt, the whole `step`, whether this `ends_step`, and whether to `keep_nan`; more are added to it.
        """
        executor, layout, fields = self.executor, self.layout, {**self.fields, NOW: now, NEXT: target}
        for k, (name, weight) in enumerate(self._earlier):
            fields[name], numbers[weight] = older[k] if k < len(older) else (now, 0.0)

        if redoing not in self._sweeps:
            self._sweeps[redoing] = self.compiled(lambda: self._make_sweeps(redoing))
        integrals: Totals = {}
        for term in self._preparing:
            integrals |= term.before_stage(fields, numbers, redoing)
        across, reports, every = layout.looks_across, [], range(now.components)
        for axis in self._order[1:] if across else ():
            self._gradients[axis](fields, numbers)
        for axis, sweep in zip(self._order, self._sweeps[redoing], strict=True):
            if axis != executor.far_axis:
                reports.append((sweep, sweep(fields, numbers)))
                continue
            gives = {NEXT: every, GRADIENTS: layout.slots([axis]) if across else []}
            gives[LINE_RATES] = range(layout.line_rate_count)
            reports.append((sweep, executor.along(axis, sweep, fields, numbers, self._reads[redoing], gives)))
        for term in self._pausing:
            term.before_update(fields, numbers)
        for runner in self._finish:
            reports.append((runner, runner(fields, numbers)))
        for axis, (sweep, lines) in sorted(zip(self._order, reports, strict=False)) if self.integrals else ():
            sums = executor.row_sums(sweep, lines[: len(sweep.sums)], axis)
            integrals = {name: integrals.get(name, 0.0) + sums.get(name, 0.0) for name in self.integrals}
        return executor.report(reports)._replace(integrals=integrals)

    def speeds(self, state: Field) -> Totals:
        """The rates that limit the time step, as far as a state alone tells them."""
        return self.executor.report([(self._speeds, self._speeds({**self.fields, NOW: state}, {}))]).peaks

    def differentiate(self, state: Field) -> None:
        """Bring the velocity's derivatives in GRADIENTS up to date, for a pass that reads them."""
        fields, needs = {**self.fields, NOW: state}, {NOW: range(state.components)}
        for axis, runner in enumerate(self._gradients):
            self.executor.along(axis, runner, fields, {"step": 1.0}, needs, {GRADIENTS: self.layout.slots([axis])})

    def summed(self, runner: Runner, state: Field) -> Totals:
        """The sums of a `cell_runner` over a state, with the same bits on any number of threads and ranks."""
        return self.executor.row_sums(runner, runner({**self.fields, NOW: state}, {}))

    def _make_sweeps(self, redoing: bool) -> list[Runner]:
        last = None if self._pausing else self._order[-1]
        roles = {axis: Role(axis == self._order[0], axis == last, redoing) for axis in self._order}
        sweeps = [Sweep(self.case, self.layout, self.edges[axis], roles[axis]) for axis in roles]
        self._reads[redoing] = sweeps[0].reads
        return [*map(self.line_runner, sweeps)]

    def _set_time(self, now: float) -> None:
        is_first, self._time = self._time is None, math.nan  # until all is evaluated
        for term in self.layout.terms[::-1]:
            term.set_time(now, is_first)
        for edge in (edge for pair in self.edges for edge in pair):
            edge.set_time(now)
        self._time = now
