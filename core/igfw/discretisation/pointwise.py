"""The formulas that look at one cell at a time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import cast

from ..case.mesh import CellMetric
from ..case.model import Case
from ..interfaces.passes import Access, Outcome, Port
from ..interfaces.state import Conserved, State
from ..values.functions import maximum, rarely, where
from ..values.value import Data
from ..values.vector import Vector
from .layout import NEXT, Layout, earlier
from .terms import DiffusionLimit, DiffusionRates, Monitor, Term, Update, UpdateTerm


class Pointwise:
    def __init__(self, case: Case, layout: Layout) -> None:
        self._layout = layout
        self._physics = case.physics

    def update(self, access: Access, flux_rate: Conserved, line_rates: Vector) -> Outcome:
        """End a stage, given the rate of change that the fluxes make, and the sums of the update terms' rates."""
        layout = self._layout
        physics = self._physics
        cell = layout.mesh.cell(access)
        now = layout.read(access)
        rate = flux_rate
        for term in layout.playing(Term):
            rate = term.rate(layout.access_of(term, access), now, rate)

        unclipped = self._stepped(access, now, rate, line_rates)
        new = physics.clipped(unclipped)
        is_sound = physics.is_sound(unclipped)
        peaks = self._step_rates(cell, physics.primitive(new))
        for monitor in layout.playing(Monitor):
            found = monitor.peaks(layout.access_of(monitor, access), Update(now, flux_rate, rate, new))
            peaks |= {name: maximum(peaks[name], peak) if name in peaks else peak for name, peak in found.items()}
        if new is not unclipped:  # an unsound cell must stay so, to be found
            new = where(is_sound, new, unclipped)

        filler = physics.stored_from(physics.filler_state())
        stored = cell.emptied(tuple(physics.stored(new)), tuple(filler))
        last_stages_peaks = rarely(access.number("ends_step") > 0, cell.emptied(tuple(peaks.values())), 0.0)
        return Outcome(
            stores={Port(NEXT, i): value for i, value in enumerate(stored)},
            sums={"bad_cells": cell.emptied(~is_sound)},
            peaks=dict(zip(peaks, last_stages_peaks, strict=True)),
        )

    def finish(self, access: Access) -> Outcome:
        """End a stage in a pass of its own, once NEXT holds the rate of change that the fluxes make."""
        return self.update(access, self._layout.read(access, NEXT, is_rate=True), self._layout.read_line_rates(access))

    def speeds(self, access: Access) -> Outcome:
        cell = self._layout.mesh.cell(access)
        rates = self._step_rates(cell, self._physics.primitive(self._layout.read(access)))
        return Outcome(peaks={name: cell.emptied(rate) for name, rate in rates.items()})

    def _stepped(self, access: Access, now: Conserved, rate: Conserved, line_rates: Vector) -> Conserved:
        layout = self._layout
        change = access.number("dt") * rate
        # As changes to the present state, the weights cannot add a drift by failing to sum to exactly 1.
        for k in range(layout.earlier_states):
            change += access.number(f"{earlier(k)}.weight") * (layout.read(access, earlier(k)) - now)
        new = self._physics.variables(self._physics.stored(now + change).__getitem__)

        remaining = iter(line_rates)
        for term in layout.playing(UpdateTerm):
            its_rates = Vector(islice(remaining, term.line_rate_count))
            new = term.after_update(layout.access_of(term, access), new, its_rates)
        return new

    def _step_rates(self, cell: CellMetric, state: State) -> dict[str, Data]:
        """Return the rates that limit the time step."""
        per_length = cell.per_length * cell.crowding
        speeds = Vector(self._physics.signal_speed(state.rotated(axis), axis) for axis in range(state.dimensions))
        waves = speeds * per_length
        stiffness = 2 * sum(waves)

        diffusion = DiffusionRates(0.0, 0.0)
        if limits := self._layout.playing(DiffusionLimit):
            diffusion = _joint_diffusion(limits, state, per_length)
            stiffness += diffusion.decay

        diffusion_rate = diffusion.largest
        if courant := self._layout.courant:  # all the limits, as one rate for the Courant number `courant.single`
            together = sum(waves) * (1 / courant.summed) + diffusion.decay * (1 / courant.decay)
            diffusion_rate = maximum(courant.single * together, diffusion.bounding)
        return {"wave_rate": maximum(*waves), "diffusion_rate": diffusion_rate, "stiffness": stiffness}


def _joint_diffusion(limits: Sequence[DiffusionLimit], state: State, per_length: Vector) -> DiffusionRates:
    """Diffusions of the same variables add up. Of those that act on different ones, the fastest counts."""
    by_variables: dict[str | None, DiffusionRates] = {}
    for limit in limits:
        rates = limit.diffusion_rates(state, per_length)
        before = by_variables.get(limit.diffused)
        by_variables[limit.diffused] = rates if before is None else _added(before, rates)
    on_any = by_variables.pop(None, None)
    if not by_variables:
        return cast(DiffusionRates, on_any)
    fastest = maximum(*by_variables.values())
    return fastest if on_any is None else _added(fastest, on_any)


def _added(first: DiffusionRates, second: DiffusionRates) -> DiffusionRates:
    return DiffusionRates(*(one + other for one, other in zip(first, second, strict=True)))
