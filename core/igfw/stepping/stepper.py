"""One step in time: its size, its stages, and what is done when a stage goes wrong."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from time import perf_counter

import numpy as np

from igfw_plugins.equations.compatibility import check_aptitude
from igfw_plugins.equations.scalars import Bounds
from igfw_plugins.initial.state import initial_slabs

from ..case.grid import Block, Slabs
from ..case.model import Case
from ..discretisation.executor import Executor, Totals, choose_engine
from ..discretisation.layout import Layout
from ..discretisation.operator import Operator
from ..discretisation.ranks import Ranks
from ..discretisation.sweep import FORCE, PLUGIN_RATES
from ..errors import InputError, RunFailed
from ..interfaces.engine import Engine
from ..interfaces.integrator import stages, state_count, states_in_use
from ..interfaces.passes import Field
from ..interfaces.state import State
from ..tracebacks import locating_plugin_errors
from . import failures
from .progress import Progress
from .time_step import AT_EVERY_STAGE, CARRIED, Pace

MAX_HALVINGS = 10
MAX_REDONE = 20
MAX_STALLED_STEPS = 1000
COUNTED = ("limited_faces", "face_fallbacks", "nan_faces")


class _Unphysical(Exception):
    def __init__(self, state: Field, not_finite: bool) -> None:
        self.state, self.not_finite = state, not_finite


class _NewLimit(Exception):
    """The step was chosen without a plugin's limit on it, which is now known."""


def reserved(case: Case, engine: Engine, ranks: Ranks, threads: int | None) -> tuple[Executor, Layout]:
    """Refuse a case whose fields would not fit, before anything is evaluated on its grid."""
    executor = Executor(case.grid, engine, ranks, threads)
    with locating_plugin_errors():
        states = [case.physics.count] * state_count(stages(case.scheme.integrator))
    layout = Layout(case, engine.traces)
    executor.reserve([*states, *layout.sizes.values(), *layout.geometry_sizes.values()], on_every_block=True)
    return executor, layout


class Stepper:
    """Takes a case's state forward a step at a time. Making one validates the case on its grid, and compiles nothing.

    `start` gives the conserved variables of a block, a slab at a time, in place of the case's initial state.
    """

    def __init__(
        self,
        case: Case,
        ranks: Ranks,
        threads: int | None = None,
        engine: Engine | None = None,
        start: Callable[[Block], Slabs] | None = None,
    ) -> None:
        self.case, self.ranks, self.progress, self.engine = case, ranks, Progress(), engine or choose_engine()
        ranks.agree_on_case(case, self.engine)
        with ranks.together():
            self.executor, layout = reserved(case, self.engine, ranks, threads)
            self.threads, self._method = self.executor.workspace.threads, stages(case.scheme.integrator)
            check_aptitude(case)
            self.operator = Operator(case, layout, self.executor)
            self.block, self.layout, self._pace = (
                self.operator.block,
                self.operator.layout,
                Pace(case, self.operator),
            )
            self.fields = [self.executor.field(case.physics.count) for _ in range(state_count(self._method))]
            for slab, values in start(self.block) if start else self._conserved(initial_slabs(case, self.block)):
                self.fields[0].write(values, cells=slab.within(self.block))
        self._in_use = [states_in_use(self._method, stage) for stage in range(len(self._method))]
        self._faces = case.grid.size * case.grid.dimensions
        self._speeds: Totals = {}
        self.integrals: Totals = {}

    def prepare(self) -> None:
        """Compile, and find the speeds that set the next step."""
        if self._speeds:
            return
        operator, (now, scratch, *_), carried = self.operator, self.fields, self.progress.carried
        operator.prepare()
        speeds, lacks_rates = operator.speeds(now), self._pace.needs_stage and carried.keys().isdisjoint(CARRIED)
        if self.case.scalars:
            self.set_time(self.progress.time)
            Bounds(self.case, carried).start(self.primitive_slabs(), self.ranks)
            self._bound_scalars()
        if lacks_rates or self.case.solids:
            self.set_time(self.progress.time)
            totals = operator.stage(now, scratch, [], 0.0, self._pace.allowed(speeds), True)
            self.integrals = {name: value for name, value in totals.items() if name.startswith(FORCE)}
            if lacks_rates:
                self._carry(totals)
                self._note_scalars(totals)
        self._speeds = speeds | {name: carried[name] for name in CARRIED if name in carried}

    def release(self) -> None:
        """Give the fields' memory back. Only `progress` can be used afterwards."""
        del self.operator, self.fields

    def replace_state(self, states: Iterable[tuple[Block, State]]) -> None:
        """If any rank's part is refused, the state stays as it was."""
        with self.ranks.together():
            for slab, values in self._conserved(states, "state.p"):
                self.fields[1].write(values, cells=slab.within(self.block))
        self.fields.insert(0, self.fields.pop(1))
        self._speeds = {}
        for name in CARRIED:
            self.progress.carried.pop(name, None)
        Bounds(self.case, self.progress.carried).forget()
        self.progress.tally("replaced_states", 1)

    def _conserved(self, states: Iterable[tuple[Block, State]], key: str = "initial.p") -> Slabs:
        for slab, state in states:
            with np.errstate(over="ignore", invalid="ignore"):
                values = np.array(self.case.physics.stored_from(state))
            if fault := failures.first_bad_cell(self.case, [(slab, values)]):
                raise InputError(f"is lost in round-off beside the kinetic energy: {fault[1]}", key)
            self.fields[1].write(list(state), cells=slab.within(self.block))
            yield slab, values

    def given_slabs(self) -> Slabs:
        """Until the first step, the primitive variables exactly as the case gave them."""
        return (
            (slab, self.case.domain.filled(slab, values, np.nan))
            for slab, values in self.conserved_slabs(self.fields[1])
        )

    def conserved_slabs(self, field: Field | None = None) -> Slabs:
        state, physics = field or self.fields[0], self.case.physics
        quiet = np.reshape(physics.stored_from(physics.quiet()), (-1, 1, 1, 1))  # in place of the last pass's images
        for slab in self.block.slabs():
            yield slab, self.case.domain.filled(slab, state.read(cells=slab.within(self.block)), quiet)

    def primitive_slabs(self) -> Slabs:
        for slab, values in self.conserved_slabs():
            yield slab, np.array(list(self.case.physics.state_from(values)))

    def result_slabs(self) -> Slabs:
        for slab, values in self.conserved_slabs():
            results = self.case.physics.results(self.case.physics.state_from(values))
            yield slab, self.case.domain.filled(slab, np.array(np.broadcast_arrays(*results.values())), np.nan)

    def expected_steps(self) -> tuple[int, float, str | None]:
        """How many steps the case would take if all were like the first, that step, and any doubt about it."""
        if self._pace.needs_stage:
            self.prepare()
        speeds, time = self._speeds or self.operator.speeds(self.fields[0]), self.case.time
        dt, safe_dt = self._pace.allowed(speeds), self._pace.safe(speeds)
        steps = math.ceil(min(time.end / max(dt, 1e-300) * (1 - 1e-12), 1e300))
        doubt = failures.step_remedy(self.case, dt, safe_dt) if min(dt, time.end) > safe_dt else None
        return steps if time.max_steps is None else min(steps, time.max_steps), dt, doubt

    def step(self, until: float) -> None:
        """Take one step, which ends at `until` exactly if it would reach it."""
        self.prepare()
        progress, pace = self.progress, self._pace
        started, dt = perf_counter() - self.operator.compile_seconds, pace.allowed(self._speeds)
        self._refuse_collapse(dt, until)
        # The slack covers the round-off that the clock has gathered, so that no sliver of a step is left.
        slack, left = min(1e-3 * dt, 1e-9 * dt + progress.steps * math.ulp(progress.time)), until - progress.time
        allowed, dt = dt, left if left <= dt + slack else dt
        if pace.foresight and pace.fixed_dt is None:
            dt = pace.foresight.followable(progress.time, dt)
        elif pace.foresight:
            progress.tally("hasty_steps", pace.foresight.followable(progress.time, dt, minds_jumps=False) < dt / 2)

        try:
            dt, target, speeds, counts = self._attempt(dt)
        except _NewLimit:
            return self.step(until)
        counts["unstable_steps"] = dt > min(pace.safe(self._speeds), 2 * pace.safe(speeds))
        self._note_scalars(speeds)
        self.integrals = {name: value for name, value in speeds.items() if name.startswith(FORCE)}
        self.fields.sort(key=lambda field: field is not target)
        self._speeds = speeds
        self._carry(speeds)
        progress.time = until if dt == left else progress.time + dt
        progress.steps += 1
        progress.dt, progress.largest_dt = dt, max(progress.largest_dt, min(allowed, 2 * pace.allowed(speeds)))
        progress.right_hand_sides += len(self._method)
        for name, count in counts.items():
            if count:
                progress.tally(name, count)
        progress.stepping_seconds += perf_counter() - self.operator.compile_seconds - started

    def _attempt(self, dt: float) -> tuple[float, Field, Totals, Totals]:
        """A step of `dt` or less, the field that holds its result, that state's speeds, and the counts."""
        pace, halvings, redone = self._pace, 0, 0
        while True:
            may_repair = self.case.scheme.positivity and dt <= pace.stable(self._speeds)
            try:
                target, speeds, counts = self._take_stages(dt, may_repair)
                # Heating, a force or an inflow may have made the flow far faster than it was at the start.
                if pace.fixed_dt is None and dt > 2 * pace.allowed(speeds) and redone < MAX_REDONE:
                    dt, redone = max(pace.allowed(speeds), dt / 4), redone + 1
                    continue
                if self.case.scheme.filter:
                    speeds |= self._filter(target, dt)
                    counts["weakened_filters"] = speeds.get("weakened_filters", 0)
                return dt, target, speeds, counts | {"halved_steps": halvings > 0}
            except _Unphysical as fault:
                if fault.not_finite or not may_repair or pace.fixed_dt is not None or halvings == MAX_HALVINGS:
                    raise self._explain(fault, dt, pace.safe(self._speeds)) from None
                dt, halvings = dt / 2, halvings + 1

    def _filter(self, state: Field, dt: float) -> Totals:
        self.set_time(self.progress.time + dt)
        totals = self.operator.filter(state, dt)
        if totals["bad_cells"]:
            raise _Unphysical(state, bool(self.operator.mark(state)["not_finite"]))
        return totals

    def _carry(self, speeds: Totals) -> None:
        if self._pace.needs_stage:
            self.progress.carried |= {name: speeds[name] for name in CARRIED if name in speeds}

    def _take_stages(self, dt: float, may_repair: bool) -> tuple[Field, Totals, Totals]:
        """The present state is left as it is."""
        operator, states, fastest = self.operator, [self.fields[0]], Totals()
        counts = dict.fromkeys((*COUNTED, "cell_fallbacks"), 0.0)
        impulses = [dict.fromkeys(self.integrals, 0.0)]  # over dt, and combined as the states are
        for i, stage in enumerate(self._method):
            in_use = [states[k] for k in self._in_use[i]]
            target = next(field for field in self.fields if field not in in_use)
            older = [(states[k], weight) for k, weight in stage.weights.items()]
            arguments = (states[i], target, older, stage.rate_weight * dt, dt, i == len(self._method) - 1)
            self.set_time(self.progress.time + stage.time * dt)
            totals = operator.stage(*arguments)
            if i == 0 and self._pace.discovers_plugin_rates(totals):
                self._speeds |= {
                    name: totals[name] for name in PLUGIN_RATES if name in totals and name not in self._speeds
                }
                raise _NewLimit
            if totals.get("nan_faces", 0) > self._faces / 2:
                # A few NaN states fall back and are counted, but a scheme that gives little else is not being run.
                totals = operator.stage(*arguments, keep_nan=True)
            if totals["bad_cells"]:
                operator.clear_marks()
            while totals["bad_cells"]:
                marks = operator.mark(target)
                if marks["not_finite"] or not (may_repair and marks["marked"]):
                    raise _Unphysical(target, bool(marks["not_finite"]))
                counts["cell_fallbacks"] += marks["marked"]
                totals = operator.stage(*arguments, repairing=True)
            for name in COUNTED:
                counts[name] += totals.get(name, 0.0)
            for name in totals.keys() & AT_EVERY_STAGE if self._pace.needs_stage else ():
                totals[name] = fastest[name] = max(fastest.get(name, 0.0), totals[name])
            impulses.append(
                {
                    name: value
                    + stage.rate_weight * totals[name]
                    + sum(w * (impulses[k][name] - value) for k, w in stage.weights.items())
                    for name, value in impulses[i].items()
                }
            )
            states.append(target)
        return target, totals | impulses[-1], counts

    def _note_scalars(self, peaks: Totals) -> None:
        if self.case.scalars:
            Bounds(self.case, self.progress.carried).note(peaks)
            self._bound_scalars()

    def _bound_scalars(self) -> None:
        bounds, own = (
            Bounds(self.case, self.progress.carried),
            [r for pair in self.operator.edges for e in pair for r in e.scalar_ranges],
        )
        bounds.widen(ranges for theirs in self.ranks.everyone(own) for ranges in theirs)
        self.operator.scalar_numbers = bounds.numbers()

    def set_time(self, time: float) -> None:
        try:
            self.operator.set_time(time)
        except InputError as error:
            raise self._failure(str(error), "Correct the expression.") from None
        if self.case.scalars and self._speeds and not self.operator.is_steady:
            self._bound_scalars()

    def _refuse_collapse(self, dt: float, until: float) -> None:
        """A cell near vacuum can shrink the step for a while and then recover, so a deep fall must also last."""
        progress, end = self.progress, self.case.time.end
        left = (end if until == math.inf else max(until, end)) - progress.time
        is_stalled = dt < 1e-4 * progress.largest_dt and left > 1e7 * dt
        progress.stalled_steps = progress.stalled_steps + 1 if is_stalled else 0
        never_arrives = self.case.time.max_steps is None and math.isfinite(until) and until + dt == until
        if progress.stalled_steps > MAX_STALLED_STEPS or never_arrives or not progress.time + 1e-3 * dt > progress.time:
            cells = self.ranks.everyone(failures.fastest_cell(self.case, self.conserved_slabs()))
            raise self._failure(
                f"the time step has collapsed to {dt:.3g}: {max(cells, key=lambda cell: cell[0])[1]}",
                "Check time.dt or time.cfl, and look for a vacuum or a runaway source there.",
            )

    def _explain(self, fault: _Unphysical, dt: float, safe_dt: float) -> RunFailed:
        found = self.ranks.everyone(failures.first_bad_cell(self.case, self.conserved_slabs(fault.state)))
        _, what = min((cell for cell in found if cell), key=lambda cell: cell[0])
        if dt > safe_dt:
            return self._failure(what, failures.step_remedy(self.case, dt, safe_dt))
        return self._failure(what, failures.remedy(self.case, fault.not_finite))

    def _failure(self, what: str, remedy: str) -> RunFailed:
        return RunFailed(f"in step {self.progress.steps + 1}, from t = {self.progress.time:.6g}: {what}.\n{remedy}")
