"""The discretised equations on this rank's part of the grid: their storage, and the order of their passes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..case.model import Case
from ..interfaces.passes import Access, Field, Outcome, Pass, Runner
from ..values.functions import maximum
from .block_fields import BlockFields, RunnerOnMesh
from .edges import GridSide
from .executor import Executor, Report, Totals
from .inputs import InnerWalls, LineInput, TimeInput
from .layout import GRADIENTS, LINE_RATES, NEXT, NOW, Layout, earlier
from .line_pass import LinePass
from .pointwise import Pointwise
from .ranks import Components, Fields
from .roles import Phase, Role
from .sweep import PLUGIN_RATES, Gradients, Sweep, SweepPlace
from .work import StageWork


def stage_numbers(dt: float, step: float, ends_step: bool) -> Totals:
    """Return the numbers that every stage needs. `dt` multiplies its rate of change, and `step` is the whole step."""
    return {"dt": dt, "step": step, "ends_step": ends_step, "keep_nan": False}


class Operator:
    """The discretised equations on this rank's part of the grid. It runs the passes of one Runge–Kutta stage.

    A role is given it in `set_up`, where it can add to `fields` and make passes with `cell_runner`.
    """

    def __init__(self, case: Case, layout: Layout, executor: Executor) -> None:
        self.case = case
        self.layout = layout
        self.executor = executor
        self.compile_seconds = 0.0
        axes = range(case.grid.dimensions)
        # The far axis goes first, so that the state is updated at home. A serial 2-D run is faster with x first,
        # and gets the same bits, as a sum of two does not depend on its order.
        self._order = {1: [0], 2: [0, 1] if executor.far_axis is None else [1, 0], 3: [2, 0, 1]}[len(axes)]
        self.edges = [[GridSide(case, executor, axis, side, layout) for side in (0, 1)] for axis in axes]

        sizes = {GRADIENTS: len(layout.gradient_slots), LINE_RATES: layout.line_rate_count}
        self.fields = {name: executor.field(size) for name, size in sizes.items() if size}
        """The fields that every pass is given. A role may add its own."""
        self.block_fields = BlockFields(executor)
        """Further ones, on a mesh that has layers."""
        for layer in layout.mesh.layers:
            for block, fields in self.block_fields.add(layer.field_sizes):
                layer.fill(block, fields)
        self._role_runners: list[Runner] = []
        self._player_in_set_up: Role | None = None
        for player in layout.players:
            self._player_in_set_up = player
            self._role_runners += player.set_up(self)
        self._player_in_set_up = None
        self.integrals = [name for player in layout.players for name in player.integrals]

        self._time_inputs = layout.playing(TimeInput)
        expressions = [expression for time_input in self._time_inputs for expression in time_input.expressions or ()]
        self.changing = [expression for expression in expressions if "t" in expression.variables]
        """The expressions in t, apart from those of the sides."""
        may_change = self.changing or any(time_input.expressions is None for time_input in self._time_inputs)
        self.is_steady = not may_change and all(edge.is_steady for pair in self.edges for edge in pair)
        self.timed_numbers: Totals = {}
        """What the time inputs have given for the present time."""
        self._time: float | None = None
        self._set_time(0.0)

        self._earlier = [(earlier(k), f"{earlier(k)}.weight") for k in range(layout.earlier_states)]
        self._before_sweeps = [worker for worker in layout.playing(StageWork) if worker.phase != Phase.UPDATE]
        self._before_update = [worker for worker in layout.playing(StageWork) if worker.phase == Phase.UPDATE]
        self._sweep_reads: dict[bool, Components] = {}
        self._sweeps = {False: self._make_sweeps(redoing=False)}
        """The runners, by whether the stage is being redone."""
        self._gradients = [self.line_runner(Gradients(case, layout, pair)) for pair in self.edges if sizes[GRADIENTS]]
        pointwise = Pointwise(case, layout)
        self._speeds = self.cell_runner(pointwise.speeds)
        self._finish = [self.cell_runner(pointwise.finish)] if self._before_update else []

    @property
    def limits_step(self) -> bool:
        """Whether a plugin may call `limit_step`. Only an engine that traces can rule that out."""
        peaks = (name for sweep in self._sweeps[False] for name in sweep.peaks)
        return not self.executor.engine.traces or any(name in PLUGIN_RATES for name in peaks)

    def cell_runner(self, formulas: Callable[[Access], Outcome]) -> Runner:
        """Make a runner for formulas that look at one cell at a time.

        If a player makes it in its `set_up`, the formulas see that player's constants.
        """
        player = self._player_in_set_up

        def body(access: Access, line: Any, gathered: Any) -> Outcome:
            return formulas(access if player is None else self.layout.access_of(player, access))

        runner = self.executor.runner(Pass(body, constants=self.layout.constants))
        return RunnerOnMesh(runner, self.block_fields.for_pass(None), None) if self.layout.mesh.layers else runner

    def line_runner(self, formulas: LinePass) -> Runner:
        """Make a runner for formulas that work along the lines of one axis."""
        runner = self.executor.runner(formulas.recipe())
        if not self.layout.mesh.layers:
            return runner
        inner_walls = self.layout.playing(InnerWalls)

        def fill_bodies(fields: Fields) -> None:
            for walls in inner_walls:
                walls.fill_bodies(formulas.axis, formulas.reads, fields)

        return RunnerOnMesh(runner, self.block_fields.for_pass(formulas.axis), fill_bodies)

    def prepare(self) -> None:
        """Compile what every step needs."""
        gradients = self._gradients if self.layout.looks_across else []
        for runner in (*self._sweeps[False], *gradients, *self._role_runners, *self._finish, self._speeds):
            runner.prepare()

    def compiled(self, make: Callable[[], list[Runner]]) -> list[Runner]:
        """Call `make`, compile the runners that it returns, and return them. The time does not count as stepping.

        It is for runners that are made late, because most runs never need them.
        """
        start = time.perf_counter()
        runners = make()
        for runner in runners:
            runner.prepare()
        self.compile_seconds += time.perf_counter() - start
        return runners

    def set_time(self, now: float) -> None:
        """Evaluate the boundaries and the inputs that depend on time."""
        if not self.is_steady and now != self._time:
            with self.executor.ranks.together():
                self._set_time(now)

    def stage_fields(self, now: Field, target: Field, older: Sequence[tuple[Field, float]], numbers: Totals) -> Fields:
        """Return the fields of a stage by name, with `now` as `NOW` and `target` as `NEXT`.

        `older` has the earlier states that the stage uses, each with its weight. The weights are added to `numbers`.
        """
        fields = {**self.fields, NOW: now, NEXT: target}
        for k, (name, weight) in enumerate(self._earlier):
            fields[name], numbers[weight] = older[k] if k < len(older) else (now, 0.0)
        return fields

    def stage(self, fields: Fields, numbers: Totals, redoing: bool = False) -> Report:
        """Run one stage, and return its report. The roles may add to `numbers`.

        It sets `NEXT = NOW + dt * rate(NOW) + sum(weight * (earlier - NOW))`.
        """
        if redoing not in self._sweeps:
            self._sweeps[redoing] = self.compiled(lambda: self._make_sweeps(redoing))

        work_reports = [worker.work(fields, numbers, redoing) for worker in self._before_sweeps]
        swept = self._sweep(fields, numbers, redoing)
        work_reports += [worker.work(fields, numbers, redoing) for worker in self._before_update]
        finished = [(runner, runner(fields, numbers)) for runner in self._finish]

        report = self.executor.report(swept + finished)
        for further in filter(None, work_reports):
            report.integrals.update(further.integrals)
            for name, peak in further.peaks.items():
                report.peaks[name] = maximum(report.peaks.get(name, 0.0), peak)
        if self.integrals:
            self._add_integrals(swept, report.integrals)
        return report

    def update_line_inputs(self, fields: Fields, numbers: Totals) -> None:
        """Update what each `LineInput` gives the plugins, before a pass that runs outside a stage."""
        for worker in self._before_sweeps:
            if isinstance(worker, LineInput) and worker.line_fields(redoing=False):
                worker.work(fields, numbers, redoing=False)

    def speeds(self, state: Field) -> Totals:
        """Return the rates that limit the time step, as far as a state alone tells them."""
        return self.executor.report([(self._speeds, self._speeds({**self.fields, NOW: state}, {}))]).peaks

    def differentiate(self, state: Field) -> None:
        """Update the stored derivatives of the velocity from `state`, before a pass that reads them."""
        fields = {**self.fields, NOW: state}
        needs = {NOW: range(state.components)}
        for axis, runner in enumerate(self._gradients):
            self.executor.along(axis, runner, fields, {"step": 1.0}, needs, {GRADIENTS: self.layout.slots([axis])})

    def summed(self, runner: Runner, state: Field) -> Totals:
        """Return the sums of a `cell_runner` over a state, with the same bits on any number of threads and ranks."""
        return self.executor.row_sums(runner, runner({**self.fields, NOW: state}, {}))

    def _sweep(self, fields: Fields, numbers: Totals, redoing: bool) -> list[tuple[Runner, np.ndarray]]:
        """Run the sweep along each axis, and return it with its totals for each line."""
        layout = self.layout
        if layout.looks_across:
            for axis in self._order[1:]:  # the first sweep finds those along its own axis
                self._gradients[axis](fields, numbers)
        swept = []
        for axis, sweep in zip(self._order, self._sweeps[redoing], strict=True):
            if axis != self.executor.far_axis:
                swept.append((sweep, sweep(fields, numbers)))
                continue
            gives: Components = {
                NEXT: range(fields[NOW].components),
                GRADIENTS: layout.slots([axis]) if layout.looks_across else [],
                LINE_RATES: range(layout.line_rate_count),
            }
            swept.append((sweep, self.executor.along(axis, sweep, fields, numbers, self._sweep_reads[redoing], gives)))
        return swept

    def _add_integrals(self, swept: Sequence[tuple[Runner, np.ndarray]], integrals: Totals) -> None:
        """Add the sweeps' shares in the order of the axes, which does not depend on the ranks."""
        for axis in sorted(self._order):
            sweep, lines = swept[self._order.index(axis)]
            sums = self.executor.row_sums(sweep, lines[: len(sweep.sums)], axis)
            for name in self.integrals:
                integrals[name] = integrals.get(name, 0.0) + sums.get(name, 0.0)

    def _make_sweeps(self, redoing: bool) -> list[Runner]:
        last = None if self._before_update else self._order[-1]
        sweeps = []
        for axis in self._order:
            place = SweepPlace(is_first=axis == self._order[0], is_last=axis == last, redoing=redoing)
            sweeps.append(Sweep(self.case, self.layout, self.edges[axis], place))
        self._sweep_reads[redoing] = sweeps[0].reads
        return [self.line_runner(sweep) for sweep in sweeps]

    def _set_time(self, now: float) -> None:
        is_first = self._time is None
        self._time = math.nan  # which stands if an expression is refused
        self.timed_numbers = {}
        for time_input in self._time_inputs:
            self.timed_numbers |= self.layout.numbers_from(time_input, time_input.set_time(now, is_first))
        for pair in self.edges:
            for edge in pair:
                edge.set_time(now)
        self._time = now
