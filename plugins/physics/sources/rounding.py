"""Warns where float32 loses what the sources do."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from igfw import Simulation
from igfw.plugin import Observer
from igfw.provisional import NOW, Access, Outcome, Turn

from .stiff import StiffSources
from .term import Sources, is_nothing

PRECISION = 6e-8
FAINTEST_STEP = 50 * PRECISION
"""A change in one step of less than this share of a variable is rounded by over 1 % of itself."""
NOTABLE = 1e-5
"""The share of a variable that those changes must add up to, over the run, for that to matter."""
EVERY = 64  # steps


class SourceRounding(Observer):
    name = "source-rounding"
    priority = Turn.JUDGING
    knows_ranks = True

    def set_up(self, simulation: Simulation) -> None:
        layout = self._layout = simulation.stepper.layout
        self._terms = layout.playing(Sources)
        self._terms += [term.sources for term in layout.playing(StiffSources)]
        self._case = simulation.case
        self._runner = simulation.stepper.operator.cell_runner(self._shares)
        self._largest: dict[str, float] = {}
        for axis, name in enumerate(self._case.grid.axes):
            reach = np.abs(self._case.grid.extents[axis]).max() / self._case.grid.least_spacing[axis]
            if reach * PRECISION > 0.01 and any(term.mixes_in(name) for term in self._terms):
                simulation.warn(
                    f"a source depends on both {name} and the state, but the grid is so far from {name} = 0 that "
                    f"float32 rounds {name} by {reach * PRECISION:.2g} cells. "
                    f"Move the grid nearer to {name} = 0, or use precision=double"
                )

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        stepper = simulation.stepper
        if simulation.steps % EVERY == 1:
            numbers = {"step": stepper.progress.dt} | stepper.numbers_at(simulation.time)
            rows = self._runner({**stepper.operator.fields, NOW: stepper.state.present}, numbers)
            for name, share in stepper.executor.report([(self._runner, rows)]).peaks.items():
                self._largest[name] = max(share, self._largest.get(name, 0.0))

    def end(self, simulation: Simulation) -> None:
        steps = simulation.case.time.end / (simulation.stepper.progress.largest_dt or math.inf)
        for name, share in self._largest.items():
            if share < FAINTEST_STEP and share * steps > NOTABLE:
                simulation.warn(
                    f"the sources change {name} by only {share:.1g} of itself in a step, and float32 is rounded at "
                    f"{PRECISION:.1g}, so much or all of that is lost. Use precision=double"
                )

    def _shares(self, access: Access) -> Outcome:
        """Gravity is left out, as the pressure balances it."""
        physics = self._case.physics
        now = self._layout.read(access)
        rate = 0 * now
        for term in self._terms:
            if not term.mean_rounds:
                rate = term.without_gravity(now, rate, term.setting(access))
        triples = zip(physics.conserved_names, physics.stored(now), physics.stored(rate), strict=True)
        shares = {
            name: abs(its_rate * access.number("step")) / (abs(value) + 1e-30)
            for name, value, its_rate in triples
            if not is_nothing(its_rate)
        }
        return Outcome(peaks={name: self._layout.mesh.cell(access).emptied(share) for name, share in shares.items()})
