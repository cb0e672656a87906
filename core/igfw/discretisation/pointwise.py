"""The formulas that look at one cell at a time."""

from __future__ import annotations

import math
from collections.abc import Callable

from igfw_plugins.equations.relations import primitive, sound_speed
from igfw_plugins.equations.scalars import STEEPEST, excesses, pushes
from igfw_plugins.sources.term import Setting

from ..case.model import Case
from ..interfaces.passes import Access, Outcome, Pass
from ..interfaces.state import Conserved, State
from ..values.functions import maximum, rarely, where
from ..values.lane import Data, Port
from ..values.vector import Vector
from .layout import NEXT, NOW, TROUBLED, Layout, earlier

SPEEDS = ("wave_rate", "diffusion_rate", "stiffness")


class Pointwise:
    def __init__(self, case: Case, layout: Layout) -> None:
        self._case, self._layout, self._physics = case, layout, case.physics

    def recipe(self, outcome: Callable[[Access], Outcome]) -> Pass:
        return Pass(lambda access, line, padded: outcome(access), constants=self._layout.constants)

    def read(self, access: Access, array: str, is_rate: bool = False) -> Conserved:
        return self._physics.variables(lambda i: access.read(array, i), is_rate)

    def update(self, access: Access, rate: Conserved) -> Outcome:
        """Ends a stage, given the rate of change that the fluxes make."""
        now, case, sources = self.read(access, NOW), self._case, self._layout.sources
        total = sources.total(now, rate, self._setting(access))
        change = access.number("dt") * total
        # As changes to the present state, the weights cannot add a drift by failing to sum to exactly 1.
        for k in range(self._layout.earlier_states):
            change += access.number(f"{earlier(k)}.weight") * (self.read(access, earlier(k)) - now)
        physics, walls = self._physics, self._layout.walls
        rough = physics.variables(physics.stored(now + change).__getitem__)
        state = physics.tidied(rough)
        speeds = dict(zip(SPEEDS, self.rates(access, primitive(state, case.gas)), strict=True))
        speeds |= excesses(case, access, primitive(state, case.gas))
        if case.sources:
            speeds |= pushes(case, access, now, total - rate)
        if sources.reads_state:
            speeds["source_rate"] = sources.stiffness(state, self._setting(access))
        is_sound, peaks = physics.is_sound(rough), walls.emptied(access, tuple(speeds.values()))
        if physics.makeup.shares:  # an unsound cell must stay so, for `marking` to find
            state = where(is_sound, state, rough)
        stored = walls.emptied(access, tuple(physics.stored(state)), tuple(physics.stored_from(physics.quiet())))
        return Outcome(
            {Port(NEXT, i): value for i, value in enumerate(stored)},
            {"bad_cells": walls.emptied(access, ~is_sound)},
            dict(zip(speeds, rarely(access.number("ends_step") > 0, peaks, 0.0), strict=True)),
        )

    def finish(self, access: Access) -> Outcome:
        """The same in a pass of its own, once the means are known."""
        return self.update(access, self.read(access, NEXT, is_rate=True))

    def means(self, access: Access) -> Outcome:
        """Sums what the sources want the mean of. NEXT holds the rate that the fluxes make."""
        outcome, setting = Outcome(), self._setting(access)

        def mean(k: int, value: Data) -> Data:
            outcome.sums[f"mean{k}"] = self._layout.weighted(access, value)
            return setting.mean(k, value)

        self._layout.sources.total(
            self.read(access, NOW), self.read(access, NEXT, is_rate=True), setting._replace(mean=mean)
        )
        return outcome

    def _setting(self, access: Access) -> Setting:
        profile = self._layout.sources.profiles.reader(access)
        return Setting(profile, lambda k, _: access.number(f"mean{k}"), access.number("step"))

    def speeds(self, access: Access) -> Outcome:
        state = primitive(self.read(access, NOW), self._case.gas)
        return Outcome(
            peaks=dict(zip(SPEEDS, self._layout.walls.emptied(access, self.rates(access, state)), strict=True))
        )

    def rates(self, access: Access, state: State) -> tuple[Data, Data, Data]:
        """The rates that limit the time step, in the order of SPEEDS."""
        gas = self._case.gas
        inverse = Vector(self._layout.per_length(access, axis) for axis in range(state.dimensions))
        waves = (abs(state.velocity) + sound_speed(state, gas)) * inverse
        diffusion, stiffness = 0.0, 2 * sum(waves)
        if gas.is_viscous:
            nu, fastest = self._physics.diffusivity(state)
            damping = self._case.scheme.viscous.stiffness * fastest * inverse.dot(inverse)
            diffusion, stiffness = 4 * maximum(*inverse) ** 2 * nu, stiffness + damping * nu
        if mixing := STEEPEST * max((scalar.diffusivity for scalar in self._case.scalars.values()), default=0):
            diffusion = maximum(diffusion, 4 * mixing * maximum(*inverse) ** 2)
            stiffness = maximum(stiffness, 2 * sum(waves) + 4 * mixing * inverse.dot(inverse))
        if limits := self._layout.courant:  # as rates for the Courant number `limits.single`
            together = sum(waves) * (1 / limits.summed) + (stiffness - 2 * sum(waves)) * (1 / limits.decay)
            diffusion = maximum(limits.single * together, 4 * mixing * inverse.dot(inverse))
        return maximum(*waves), diffusion, stiffness

    def marking(self, access: Access) -> Outcome:
        """Adds the cells that NEXT has left unphysical to TROUBLED."""
        state, marked = self.read(access, NEXT), access.read(TROUBLED, 0)
        now_marked = where(self._physics.is_sound(state), marked, 1.0)
        finite = sum(abs(state)) < math.inf
        return Outcome({Port(TROUBLED, 0): now_marked}, {"marked": now_marked - marked, "not_finite": ~finite})
