"""A case's operator and terms inside a trace. To the terms it is the `Stepper` of a run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, cast

import jax.numpy as jnp

from igfw import Case
from igfw.internals import Controllers, TimeStep, groups, step_controllers
from igfw.plugin import maximum, minimum
from igfw.provisional import (
    NEXT,
    NOW,
    Access,
    Layout,
    Memory,
    Operator,
    Outcome,
    Port,
    Progress,
    Ranks,
    Role,
    SplitStep,
    StageCheck,
    StageWork,
    StepMeasure,
    Stepper,
    Totals,
)

from .passes import TracedEngine, TracedExecutor, TracedField
from .varying import Moment, NotDifferentiable, Varying, traced
from .watch import watch


def refuse_undeclared(stepper: Stepper) -> None:
    """Whatever works between the passes might keep something that a traced loop would not carry along."""
    roles = StageWork | StageCheck | SplitStep | StepMeasure | Memory
    doubtful: list[object] = [player for player in stepper.layout.players if isinstance(player, roles)]
    doubtful += [controller for controller in stepper.controllers.members if not controller.is_traceable]
    for one in doubtful:
        if not getattr(one, "is_differentiable", False):
            what = getattr(one, "title", f"{type(one).__name__}, which does not declare `is_differentiable`,")
            raise NotDifferentiable(f"a run with {what} cannot be differentiated. `igfw tune` needs no derivatives")


class _TracedTimeStep(TimeStep):
    most = staticmethod(maximum)
    least = staticmethod(minimum)

    def diffuses(self, speeds: Totals) -> bool:
        """As if each plugin that gives a diffusivity had one above 0 somewhere."""
        return super().diffuses(dict.fromkeys(speeds, 1.0))


class TracedStepper:
    """`initial` holds arrays, on (z, y, x), that take the place of some of the case's primitive variables."""

    def __init__(self, case: Case, initial: Mapping[str, Varying]) -> None:
        self.case = case
        self.ranks = Ranks()
        self.progress = Progress()
        engine = TracedEngine.model_construct()
        self.executor = TracedExecutor(case.grid, engine, self.ranks, None)
        self.layout = Layout(case, engine)
        self.block = self.executor.block
        self.operator = Operator(case, self.layout, self.executor)
        self.time_step = _TracedTimeStep(self.operator)
        traceable = [controller for controller in step_controllers(self.operator) if controller.is_traceable]
        self.controllers = Controllers(traceable, as_number=lambda value: value)
        self.peak_names = sorted({name for runner in self.executor.workspace.runners for name in runner.peaks})

        starts = list(groups().first("igfw_initial_state", "a start", case=case, block=self.block, dataset=None))
        given = self.executor.field(len(case.physics.conserved_names))
        for k, (slab, state) in enumerate(starts):
            cells = slab.within(self.block)
            triples = zip(case.physics.primitive_names, state, case.physics.filler_state(), strict=True)
            parts = [
                case.mesh.filled(slab, initial[name][cells], filler) if name in initial else from_case
                for name, from_case, filler in triples
            ]
            starts[k] = slab, state.like(parts)
            for component, values in enumerate(parts):
                given.write(values, component, cells)
        self.state = SimpleNamespace(present=self._converted(given), states=lambda: iter(starts))
        for memory in self.layout.playing(Memory):
            memory.start(self.as_stepper)

    @property
    def as_stepper(self) -> Stepper:
        """It has all of a `Stepper` that a role which declares `is_differentiable` may use."""
        return cast(Stepper, self)

    def set_time(self, time: Any) -> None:
        self.operator.set_time(Moment(time.traced, time.usual, time.keys))

    def numbers_at(self, time: Any) -> Totals:
        self.set_time(time)
        numbers = dict(self.operator.timed_numbers)
        for memory in self.layout.playing(Memory):
            numbers |= self.layout.numbers_from(memory, memory.numbers(self.as_stepper))
        return numbers

    def field_of(self, parts: Sequence[Any]) -> TracedField:
        field = TracedField(len(parts), self.block.shape)
        field.parts = list(parts)
        return field

    def results(self, parts: Sequence[Any]) -> dict[str, Any]:
        """The variables that a result holds, from the conserved ones."""
        physics = self.case.physics

        def formulas(access: Access) -> Outcome:
            values = physics.results(physics.primitive(self.layout.read(access))).values()
            return Outcome({Port(NEXT, i): value for i, value in enumerate(values)})

        found = TracedField(len(physics.result_names), self.block.shape)
        self.operator.cell_runner(formulas)({NOW: self.field_of(parts), NEXT: found}, {})
        return dict(zip(physics.result_names, found.parts, strict=True))

    def extras(self) -> dict[str, Any]:
        """What the terms keep from step to step."""
        return {name: jnp.asarray(traced(value), float) for name, value in self.progress.extras.items()}

    def take_extras(self, extras: Mapping[str, Any]) -> None:
        usual = {name: getattr(value, "usual", value) for name, value in self.progress.extras.items()}
        self.progress.extras = {name: Varying(value, usual[name]) for name, value in extras.items()}

    @contextmanager
    def in_loop(self, extras: Mapping[str, Any], fault: Any) -> Iterator[None]:
        """While the body of a loop is traced. Afterwards the fields and the terms are as they were."""
        holders: list[Role | Progress] = [self.progress, *self.layout.players]
        before = [dict(vars(holder)) for holder in holders]
        self.take_extras(extras)
        try:
            with self.executor.workspace.scratch(), watch().in_loop(fault):
                yield
        finally:
            for holder, attributes in zip(holders, before, strict=True):
                vars(holder).clear()
                vars(holder).update(attributes)

    def _converted(self, primitive: Any) -> Any:
        physics = self.case.physics

        def formulas(access: Access) -> Outcome:
            variables = physics.conserved(physics.state(lambda i: access.read(NOW, i)))
            stores = {Port(NEXT, i): value for i, value in enumerate(physics.stored(variables))}
            return Outcome(stores, {"bad_cells": self.layout.mesh.cell(access).emptied(~physics.is_sound(variables))})

        state = self.executor.field(primitive.components)
        runner = self.operator.cell_runner(formulas)
        counts = self.executor.report([(runner, runner({NOW: primitive, NEXT: state}, {}))]).counts
        watch().require(traced(counts["bad_cells"]) == 0, "the initial state is unphysical")
        return state
