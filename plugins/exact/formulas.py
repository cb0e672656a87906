"""An exact solution that is given as expressions, and whether those fit the problem that the case poses."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from igfw import Case
from igfw.plugin import Equations, State, euler_flux, scales
from igfw.provisional import Expression, locating_plugin_errors, points
from igfw_plugins.equations.given_states import with_temperature
from igfw_plugins.sources.tables import is_forced

from .sides import NOTICEABLE, ROUND_OFF, Places, can_check_sides, disturbing_side, places_on_side

SAMPLES = 2000
NUDGE = 1e-6  # of the box and of the time, for derivatives
LARGEST_IMBALANCE = 0.05  # of the terms in the equations. Linear acoustics and incompressible flow stay below it
LARGEST_START_GAP = 0.05  # of how much a variable varies


class Formulas:
    def __init__(self, case: Case) -> None:
        self._case = case
        given = case.exact.formulas()
        self.known: dict[str, Expression] = {name: given[name] for name in given if name in case.physics.result_names}
        self.evolves = any("t" in formula.variables for formula in given.values())

    def values(self, places: Places) -> dict[str, np.ndarray]:
        """By the names of the variables."""
        case = self._case
        shape = np.broadcast_shapes(*map(np.shape, places.values()))
        values = {name: np.broadcast_to(formula(**places), shape) for name, formula in self.known.items()}
        if isinstance(case.gas, Equations) or case.exact.T is None:
            return values
        state = case.physics.quiet().replace(rho=values.get("rho"), p=values.get("p"))
        state = state.like(points(part + np.zeros(shape)) for part in state)
        state = with_temperature(state, case.exact.T(**places), case.gas, keeps_density="rho" in values)
        return values | {"rho": np.asarray(state.rho), "p": np.asarray(state.p)}

    def misfit(self, time: float) -> str | None:
        """Why the expressions are not the solution at a time.

        Without `t` they may be meant for the end alone, as after a whole period, and so they are taken on trust.
        """
        if not (self.evolves and time > 0):
            return None
        with np.errstate(all="ignore"):
            for axis, name in enumerate(self._case.grid.axes):
                if self._case.is_periodic(axis) and self.seam(axis, time, only_changes=True):
                    return f"is for another box: it does not repeat along {name} as this one does"
            if self._never_forgets and not self.starts_exactly(LARGEST_START_GAP):
                return "is for another initial state"
            if self.is_checkable and not self.solves_equations(time):
                return "is for another problem: it does not solve this case's equations"
            if self.is_checkable and (side := self.disturbing_side(time)):
                return f"does not hold once boundary.{side} has sent a wave in"
        return None

    @cached_property
    def is_checkable(self) -> bool:
        """Whether they give the whole state of a flow that has nothing but its inviscid fluxes and its sides."""
        case = self._case
        is_whole = set(case.physics.flow.result_names) <= self.values(self._samples(0)).keys()
        is_one_fluid = not case.physics.variable_layout.shares
        return is_whole and is_one_fluid and self._is_ideal_flow and not case.domain.walls and can_check_sides(case)

    def seam(self, axis: int, time: float, only_changes: bool = False) -> bool:
        """Whether the two ends of an axis differ. A difference that never changes may be a contact that rests there."""
        low, high = (self.values(places_on_side(self._case, axis, end, time)) for end in (0, 1))
        for name, values in self.values(self._samples(time)).items():
            gap = high[name] - low[name]
            if only_changes:
                gap = gap - np.median(gap, axis=0)
            times_apart = (abs(gap) > _margin(values, NOTICEABLE)).reshape(len(gap), -1).any(axis=1)
            if times_apart.sum() > 2:  # a jump that crosses the seam may be caught on it once or twice
                return True
        return False

    def changes_on_side(self, axis: int, end: int, time: float) -> bool:
        on_side = self.values(places_on_side(self._case, axis, end, time))
        within = self.values(self._samples(time))
        return any(np.ptp(on_side[name], axis=0).max() > _margin(within[name], NOTICEABLE) for name in within)

    def starts_exactly(self, share: float = 1e-6) -> bool:
        """Whether the start is theirs, to within a share of how much it varies, wherever expressions give both."""
        places = self._samples(0)
        for name, formula in self._case.exact:
            start = getattr(self._case.initial, name, None)
            if isinstance(formula, Expression) and isinstance(start, Expression) and start.variables <= places.keys():
                gap = abs(formula(**places) - start(**places))
                if np.any(gap > _margin(formula(**self._samples(self._case.time.end)), share)):
                    return False
        return True

    def solves_equations(self, time: float) -> bool:
        """Whether the rate of change balances the divergence of the fluxes, at points all through the box."""
        case, places = self._case, self._samples(time)
        spans = {"t": time} | {
            name: high - low for name, (low, high) in zip(case.grid.axes, case.grid.extents, strict=True)
        }
        terms, round_off = [], 0.0
        with locating_plugin_errors():
            for axis, (name, span) in enumerate(spans.items(), -1):
                before, after = (self._state({**places, name: places[name] + step * span}) for step in (-NUDGE, NUDGE))
                ends = np.array([self._carried(state, axis) for state in (before, after)])
                terms.append((ends[1] - ends[0]) / (2 * NUDGE * span))
                round_off += ROUND_OFF * np.nansum(abs(ends[0]), axis=-1) / span
        imbalance = np.nansum(abs(np.sum(terms, axis=0)), axis=-1)
        size = np.nansum(np.abs(terms).sum(axis=0), axis=-1)
        # A variable that only a small, neglected term moves is out of balance by the whole of its own size.
        is_off = imbalance > LARGEST_IMBALANCE * size + round_off
        return not (is_off & (size / round_off > LARGEST_IMBALANCE * np.nanmax(size / round_off))).any()

    def disturbing_side(self, time: float) -> str | None:
        state = self._state(self._samples(time))
        variation = max(
            float(np.ptp(np.asarray(part)) / np.mean(np.asarray(size)))
            for part, size in zip(state, scales(state, self._case.gas), strict=True)
        )
        return disturbing_side(self._case, self._state, time, variation, has_incoming=True)

    @property
    def _is_ideal_flow(self) -> bool:
        return not (self._case.gas.is_viscous or self._case.domain.hoops or is_forced(self._case))

    @property
    def _never_forgets(self) -> bool:
        """Whether nothing damps a wrong start, or lets it out."""
        return self._is_ideal_flow and all(side.periodic or side.solid for side in self._case.boundaries)

    def _carried(self, state: State, axis: int) -> list[np.ndarray]:
        """The fluxes along an axis. Along time, which is the axis -1, those are the conserved variables."""
        physics = self._case.physics.flow
        if axis < 0:
            parts = physics.conserved(state)
        else:
            parts = euler_flux(state.rotated(axis), physics.gas_along(axis)).rotated(-axis)
        return [np.asarray(part) + np.zeros(SAMPLES) for part in parts]

    def _state(self, places: Places) -> State:
        physics, values = self._case.physics.flow, self.values(places)
        state: State = physics.state(lambda i: points(np.array(values[physics.result_names[i]], dtype=float)))
        return state

    def _samples(self, time: float) -> dict[str, np.ndarray]:
        """The same scattered points of the box each time, at times from 0 to `time`."""
        grid, random = self._case.grid, np.random.default_rng(0)
        spans = dict(zip(grid.axes, grid.extents, strict=True)) | {"t": (0, time)}
        return {name: random.uniform(low, high, SAMPLES) for name, (low, high) in spans.items()}


def _margin(values: np.ndarray, share: float) -> float:
    """A share of how much some values vary, and no less than their round-off."""
    return float(share * np.ptp(values) + ROUND_OFF * np.max(abs(values)))
