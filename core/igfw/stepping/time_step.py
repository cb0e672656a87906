"""How long a step may be."""

from __future__ import annotations

import math
from typing import Any, cast

from ..discretisation.executor import Totals
from ..discretisation.operator import Operator
from ..discretisation.sweep import PLUGIN_RATES, plugin_rate
from ..discretisation.terms import DiffusionLimit, Monitor
from ..interfaces.integrator import stability_interval

AT_EVERY_STAGE = ("edge_rate", *PLUGIN_RATES)
"""The rates that each stage finds anew. The greatest of them sets the next step."""
KEPT_RATES = (*AT_EVERY_STAGE, "source_rate")
"""The rates that only a stage can find. A checkpoint keeps them."""
STILL = 1e-100  # stands for a rate of 0, which some equations have where nothing moves
DECAY = 8  # of the shortest wave, in diffusivity / h²: twice a second difference's, for wider or nonlinear fluxes


class TimeStep:
    most, least = cast(Any, (max, min))  # a subclass may have ones that work on symbols

    def __init__(self, operator: Operator) -> None:
        case = operator.case
        layout = operator.layout
        self.fixed_dt = case.fixed_dt
        self._axes = range(case.grid.dimensions)
        self._courant = layout.courant
        self._cfl: float = self._courant.single if self._courant else case.time.cfl or 0.0
        self._longest = case.time.max_dt or math.inf
        self._interval = stability_interval(case.scheme.integrator)
        self._is_viscous = bool(layout.playing(DiffusionLimit))
        self._has_plugin_rates = operator.limits_step
        brings_waves = any(edge.brings_waves for pair in operator.edges for edge in pair)
        has_source_rate = any(monitor.limits_step for monitor in layout.playing(Monitor))
        self.needs_stage = brings_waves or self._has_plugin_rates or has_source_rate
        """Whether the state alone does not tell the first step."""

    def allowed(self, speeds: Totals) -> float:
        """The paper's step, capped in viscous flow so that it is stable at any Prandtl number."""
        if self.fixed_dt is not None:
            return self.least(self.fixed_dt, self._longest)
        rates = self._with_plugins(speeds)
        others = rates.get("edge_rate", 0), rates.get("source_rate", 0), STILL
        dt = self.least(self._cfl / self.most(rates["wave_rate"], rates["diffusion_rate"], *others), self._longest)
        if not self.diffuses(speeds):
            return dt
        return self.least(dt, self._interval / self.most(rates["stiffness"], STILL))

    def stable(self, speeds: Totals) -> float:
        """Beyond this a step is unstable."""
        rates = self._with_plugins(speeds)
        rate = max(rates["stiffness"], 2 * rates.get("edge_rate", 0), rates.get("source_rate", 0), STILL)
        return self._interval / rate * (1 + 1e-3)

    def safe(self, speeds: Totals) -> float:
        """Return the stable step, less 20 % in inviscid flow, where oscillating waves reach the limit sooner."""
        return self.stable(speeds) * (1 if self.diffuses(speeds) else 0.8)

    def diffuses(self, speeds: Totals) -> bool:
        return self._is_viscous or (self._has_plugin_rates and any(self._of_plugins(speeds, "diffusivity")))

    def _of_plugins(self, speeds: Totals, limit: str) -> list[float]:
        return [speeds.get(plugin_rate(limit, axis), 0.0) for axis in self._axes]

    def _with_plugins(self, speeds: Totals) -> Totals:
        """The rates of the gas and the plugins together, as if all had their peaks in one cell."""
        if not self._has_plugin_rates:
            return speeds
        waves = self._of_plugins(speeds, "speed")
        diffusion = self._of_plugins(speeds, "diffusivity")
        diffusion_rate = speeds["diffusion_rate"] + 4 * self.most(0.0, *diffusion)
        if limits := self._courant:  # the rate then stands for the waves and the diffusion of all axes together
            diffusion_rate = self.most(speeds["diffusion_rate"], limits.single * sum(waves) / limits.summed)
            diffusion_rate += limits.single * DECAY * sum(diffusion) / limits.decay
        return speeds | {
            "wave_rate": self.most(speeds["wave_rate"], *waves),
            "diffusion_rate": diffusion_rate,
            "stiffness": self.most(speeds["stiffness"], 2 * sum(waves)) + DECAY * sum(diffusion),
        }
