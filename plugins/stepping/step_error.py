"""Measures each step's error, as the difference between the integrator's two estimates of the new state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from igfw import Case, PluginError
from igfw.internals import butcher_rows, location
from igfw.plugin import Integrator, scales
from igfw.provisional import NOW, Access, Field, Memory, Operator, Outcome, Runner, StepMeasure, Stepper, Totals

from .error_control import ERROR, LAST_ERROR, PROPOSAL
from .tolerance import ToleranceKey


def error_weights(integrator: Integrator) -> list[float]:
    """The embedded state as a weighted mean: of each stage's state, the new one, and a forward step from that."""
    rows = np.pad(butcher_rows(integrator), ((0, 1), (0, 1)))
    basis = np.eye(len(rows))
    rows[-1] = rows[-2] + np.eye(len(rows))[-1]

    def change(state: Any) -> np.ndarray:
        gaps = np.abs(rows[:-1] - state).max(axis=1)
        return np.array(basis[1 + gaps.argmin()]) if gaps.min() < 1e-8 else np.full(len(rows), np.nan)

    embedded = np.asarray(integrator.step(basis[0].copy(), change)[1])  # type: ignore[index]
    if embedded.shape != rows[0].shape or not abs(embedded[0] - 1) < 1e-8 or np.allclose(embedded, rows[-2], 0, 1e-12):
        raise PluginError(
            f"{location(type(integrator).step)}: the second value that {integrator.name!r} returns must be another "
            "estimate of the new state, from the same stages. It is not the error itself"
        )
    return [weight if abs(weight) > 1e-13 else 0.0 for weight in np.linalg.solve(rows.T, embedded).tolist()]


class StepError(StepMeasure, Memory):
    title = "time.tolerance"
    is_repeatable = True

    def __init__(self, case: Case) -> None:
        self._physics = case.physics
        self._tolerance = case.table(ToleranceKey).tolerance or 0.0
        self._weights = error_weights(case.scheme.integrator)
        if self._weights[-1]:  # the embedded state needs a forward step from the new one
            self.field_sizes = [len(case.physics.conserved_names)]

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self._ahead = [operator.executor.field(size) for size in self.field_sizes]
        self._runner = operator.cell_runner(self._squares)
        return [self._runner]

    def start(self, stepper: Stepper) -> None:
        """A checkpoint has brought back all that the controller knew."""

    def forget(self, stepper: Stepper) -> None:
        for key in (PROPOSAL, LAST_ERROR):
            stepper.progress.extras.pop(key, None)

    def measure(self, stepper: Stepper, states: Sequence[Field], dt: float) -> Totals:
        """Of the variables' root-mean-square errors, each over its size, return the greatest, in tolerances."""
        operator = stepper.operator
        for field in self._ahead:
            stepper.forward_stage(states[-1], field, stepper.progress.time + dt, dt, dt)
            stepper.progress.right_hand_sides += 1

        fields = {f"state{k}": field for k, field in enumerate([*states, *self._ahead])}
        rows = self._runner({**operator.fields, **fields, NOW: states[-1]}, {})
        sums = list(stepper.executor.row_sums(self._runner, rows).values())
        if not math.isfinite(sum(sums)):
            return {ERROR: math.inf}
        worst = max((error / size for error, size in zip(sums[::2], sums[1::2], strict=True) if size), default=0.0)
        return {ERROR: math.sqrt(worst) / self._tolerance}

    def _squares(self, access: Access) -> Outcome:
        layout = self.layout
        cell = layout.mesh.cell(access)
        new = layout.read(access)
        changes = (
            weight * (layout.read(access, f"state{k}") - new) for k, weight in enumerate(self._weights) if weight
        )
        state = self._physics.primitive(new)
        errors = self._physics.primitive(new + sum(changes)) - state
        outcome = Outcome()
        for i, (error, size) in enumerate(zip(errors, scales(state, self._physics.gas), strict=True)):
            outcome.sums[f"error{i}"] = cell.weighted(error**2)
            outcome.sums[f"size{i}"] = cell.weighted(size**2 + 0 * error)
        return outcome
