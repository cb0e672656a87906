"""A filter's pass along one axis, with what conservation and positivity ask of any filter."""

from __future__ import annotations

from typing import Any

from igfw import Case
from igfw.internals import WALL, LinePass, expect_value
from igfw.plugin import Conserved, Line, State, conserved, maximum, minimum, primitive, rarely, scales, where
from igfw.provisional import (
    NOW,
    Access,
    Data,
    FaceMetric,
    Field,
    Layout,
    Operator,
    Outcome,
    Port,
    Report,
    Runner,
    SplitStep,
    Stepper,
)
from igfw_plugins.support.whole_field.wanted import wanted_by


class Filters(SplitStep):
    """Filters each new state along every axis in turn."""

    is_differentiable = True

    def set_up(self, operator: Operator) -> list[Runner]:
        self._passes = [Filtering(operator.case, operator.layout, pair) for pair in operator.edges]
        self._runners: list[Runner] = [*map(operator.line_runner, self._passes)]
        return self._runners

    def finish_step(self, stepper: Stepper, state: Field, dt: float) -> Report:
        stepper.set_time(stepper.progress.time + dt)
        executor = stepper.executor
        fields = {**stepper.operator.fields, NOW: state}
        numbers = {"step": dt}
        if self._passes[0].takes_inputs:
            stepper.operator.update_line_inputs(fields, numbers)
        found = []
        for line_pass, runner in zip(self._passes, self._runners, strict=True):
            reads = line_pass.reads
            found.append((runner, executor.along(line_pass.axis, runner, fields, numbers, reads, {NOW: reads[NOW]})))
        return executor.report(found)._replace(peaks=stepper.operator.speeds(state))


class Filtering(LinePass):
    """Changes NOW in place."""

    def __init__(self, case: Case, layout: Layout, edges: Any) -> None:
        super().__init__(case, layout, edges)
        if case.scheme.filter and wanted_by([case.scheme.filter]):
            self.take_inputs()

    def body(self, access: Access, line: Line, cells: State, faces: FaceMetric) -> Outcome:
        scheme = self.case.scheme
        physics = self.case.physics
        assert scheme.filter is not None
        method = scheme.filter.filter
        now = self.variables(access)
        before = conserved(cells, self.case.gas)
        change = self._without_leak(
            access, line, faces.volumes, before.like(expect_value(method(w, line), method) - w for w in before)
        )
        outcome = Outcome()
        if scheme.positivity:
            # One share for the whole line, since a share for each cell would not conserve. A scan can read
            # only what was gathered, so `before` stands in for `now`.
            cut = line.largest(rarely(~physics.is_sound(before + change), 1 - self._safe_share(before, change), 0.0))
            change = (1 - cut) * change
            outcome.sums["weakened_filters"] = (cut > 0) & (line.index == 0)
        outcome.sums["bad_cells"] = ~physics.is_sound(now + change)
        outcome.stores = {Port(NOW, i): value for i, value in enumerate((now + change).rotated(-self.axis))}
        return outcome

    def _without_leak(self, access: Access, line: Line, volumes: Data | None, change: Conserved) -> Conserved:
        """A line solve's closure, or ghost cells that are no plain mirror image, would let a little through a wall."""
        if volumes is not None:  # the plain sum that the filter keeps is then not the total
            leak = line.total(change * volumes) * (1 / line.total(volumes))
            if line.periodic:
                return change - leak
        if not all(edge.has_wall for edge in self.edges):
            return change
        is_closed = (access.on_edge(0, WALL) > 0) & (access.on_edge(1, WALL) > 0)
        if volumes is not None:
            leak *= where(is_closed, 1.0, 0.0)
        else:
            leak = line.total(change) * where(is_closed, 1 / (line.last_index + 1), 0.0)
        pushed = [place for places in leak.variable_layout.vector_places for place in places]  # a wall may change those
        kept: Conserved = change - leak.like(0 * part if i in pushed else part for i, part in enumerate(leak))
        return kept

    def _safe_share(self, now: Conserved, change: Conserved) -> Data:
        """Of the change, to leave half of the density and the pressure. Pressure is concave in the variables."""
        if now.variable_layout.law is not None:  # nothing is known of its range, so the line is left as it is
            return 0.0
        share = minimum(1.0, 0.5 * now.mass / maximum(-change.mass, 1e-300))
        states = (primitive(variables, self.case.gas) for variables in (now, now + share * change))
        before, after = (scales(state, self.case.gas).p for state in states)
        return share * minimum(1.0, 0.5 * before / maximum(before - after, 1e-300))
