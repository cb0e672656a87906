"""The formulas that look at one cell at a time."""

from __future__ import annotations

from functools import partial
from itertools import islice

from ..case.model import Case
from ..interfaces.passes import Access, Outcome, Port
from ..interfaces.state import Conserved, State
from ..values.functions import maximum, rarely, where
from ..values.value import Data
from ..values.vector import Vector
from .layout import NEXT, Layout, earlier
from .term_access import TermAccess
from .terms import Update


class Pointwise:
    def __init__(self, case: Case, layout: Layout) -> None:
        self._layout, self._physics, self._geometry = layout, case.physics, layout.geometry

    def update(self, access: Access, flux_rate: Conserved, line_rates: Vector) -> Outcome:
        """End a stage, given the rate of change that the fluxes make, and the sums of the terms' `line_rates`."""
        layout, physics, emptied = self._layout, self._physics, partial(self._geometry.emptied, access)
        now, rate = layout.read(access), flux_rate
        for place, term in enumerate(layout.terms):
            rate = term.rate(TermAccess(access, term, place), now, rate)
        change = access.number("dt") * rate
        # As changes to the present state, the weights cannot add a drift by failing to sum to exactly 1.
        for k in range(layout.earlier_states):
            change += access.number(f"{earlier(k)}.weight") * (layout.read(access, earlier(k)) - now)
        rough = physics.variables(physics.stored(now + change).__getitem__)
        remaining = iter(line_rates)
        for term in layout.terms:
            rough = term.after_update(access, rough, Vector(islice(remaining, term.line_rate_count)))
        new, is_sound = physics.tidied(rough), physics.is_sound(rough)
        peaks = self._rates(access, physics.primitive(new))
        for term in layout.terms:
            peaks |= term.peaks(access, Update(now, flux_rate, rate, new))
        if new is not rough:  # an unsound cell must stay so, to be found
            new = where(is_sound, new, rough)
        stored = emptied(tuple(physics.stored(new)), tuple(physics.stored(physics.conserved(physics.quiet()))))
        return Outcome(
            {Port(NEXT, i): value for i, value in enumerate(stored)},
            {"bad_cells": emptied(~is_sound)},
            dict(zip(peaks, rarely(access.number("ends_step") > 0, emptied(tuple(peaks.values())), 0.0), strict=True)),
        )

    def finish(self, access: Access) -> Outcome:
        """The same in a pass of its own, once NEXT holds that rate."""
        return self.update(access, self._layout.read(access, NEXT, is_rate=True), self._layout.read_line_rates(access))

    def speeds(self, access: Access) -> Outcome:
        rates = self._rates(access, self._physics.primitive(self._layout.read(access)))
        return Outcome(peaks={name: self._geometry.emptied(access, rate) for name, rate in rates.items()})

    def _rates(self, access: Access, state: State) -> dict[str, Data]:
        """The rates that limit the time step."""
        inverse = Vector(self._geometry.per_crossing(access, axis) for axis in range(state.dimensions))
        waves = Vector(self._physics.signal_speed(state.rotated(a), a) for a in range(state.dimensions)) * inverse
        diffusion, stiffness = 0.0, 2 * sum(waves)
        for rate, decay in filter(None, (term.diffusion(state, inverse) for term in self._layout.terms)):
            diffusion, stiffness = diffusion + rate, stiffness + decay
        if mixing := max(term.diffusivity for term in self._layout.terms):
            diffusion = maximum(diffusion, 4 * mixing * maximum(*inverse) ** 2)
            stiffness = maximum(stiffness, 2 * sum(waves) + 4 * mixing * inverse.dot(inverse))
        if limits := self._layout.courant:  # as rates for the Courant number `limits.single`
            together = sum(waves) * (1 / limits.summed) + (stiffness - 2 * sum(waves)) * (1 / limits.decay)
            diffusion = maximum(limits.single * together, 4 * mixing * inverse.dot(inverse))
        return {"wave_rate": maximum(*waves), "diffusion_rate": diffusion, "stiffness": stiffness}
