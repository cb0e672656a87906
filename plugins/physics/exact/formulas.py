"""An exact solution that is given as expressions, and whether those fit the problem that the case poses."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from igfw import Case
from igfw.internals import locating_plugin_errors
from igfw.plugin import State, is_gas_flow, scales
from igfw.provisional import Expression, points
from igfw_plugins.physics.equations.given_states import with_temperature
from igfw_plugins.physics.initial.keys import StartKeys
from igfw_plugins.support.protocols.forcing import is_forced
from igfw_plugins.support.protocols.mesh_traits import hoops_of, solid_walls

from .balance import solves_equations
from .keys import ExactForm
from .sides import NOTICEABLE, ROUND_OFF, Places, can_check_sides, disturbing_side, places_on_side

SAMPLES = 2000


class Formulas:
    def __init__(self, case: Case) -> None:
        self._case = case
        given = case.table(ExactForm).formulas()
        self.known: dict[str, Expression] = {name: given[name] for name in given if name in case.physics.result_names}
        self.evolves = any("t" in formula.variables for formula in given.values())

    def values(self, places: Places) -> dict[str, np.ndarray]:
        """By the names of the variables."""
        return self._evaluated(self.known, getattr(self._case.table(ExactForm), "T", None), places)

    def _evaluated(
        self, formulas: Mapping[str, Expression], temperature: Expression | None, places: Places
    ) -> dict[str, np.ndarray]:
        case = self._case
        shape = np.broadcast_shapes(*map(np.shape, places.values()))
        values = {name: np.broadcast_to(formula(**places), shape) for name, formula in formulas.items()}
        if not is_gas_flow(case.gas) or temperature is None:
            return values
        state = case.physics.filler_state().replace(rho=values.get("rho"), p=values.get("p"))
        state = state.like(points(part + np.zeros(shape)) for part in state)
        state = with_temperature(state, temperature(**places), case.gas, keeps_density="rho" in values)
        return values | {"rho": np.asarray(state.rho), "p": np.asarray(state.p)}

    def misfit(self, time: float) -> str | None:
        """Why the expressions are not the solution at a time.

        Without `t` they may be meant for the end alone, as after a whole period, and so they are taken on trust.
        """
        if not (self.evolves and time > 0):
            return None
        with np.errstate(all="ignore"):
            for axis, name in enumerate(self._case.grid.axes):
                if self._case.is_periodic(axis) and self.differs_across(axis, time, only_changes=True):
                    return f"is for another box: it does not repeat along {name} as this one does"
            if self._never_forgets and not self.matches_start(NOTICEABLE):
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
        is_whole = set(case.physics.flow.result_names) <= {*self.values(self._samples(0)), *self._idle_velocities}
        is_one_fluid = not case.physics.variable_layout.shares
        return is_whole and is_one_fluid and self._is_ideal_flow and not solid_walls(case) and can_check_sides(case)

    def differs_across(self, axis: int, time: float, only_changes: bool = False) -> bool:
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

    def matches_start(self, share: float) -> bool:
        """Whether the start is theirs, to within a share of how much they vary, wherever expressions give both."""
        case = self._case
        places = self._samples(0)
        written = {name: value for name, value in case.table(StartKeys) if isinstance(value, Expression)}
        usable = {name: formula for name, formula in written.items() if formula.variables <= places.keys()}
        gives_state = not case.physics.variable_layout.shares and ("rho" in usable or "p" in usable)
        temperature = usable.get("T") if gives_state else None
        start = self._evaluated(usable, temperature, places)
        exact = self.values(places)
        later = self.values(self._samples(case.time.end))
        return not any(
            np.any(abs(exact[name] - start[name]) > _margin(later[name], share)) for name in exact.keys() & start
        )

    def solves_equations(self, time: float) -> bool:
        with locating_plugin_errors():
            return solves_equations(self._case, self._state, self._samples(time), time)

    def disturbing_side(self, time: float) -> str | None:
        state = self._state(self._samples(time))
        variation = max(
            float(np.ptp(np.asarray(part)) / np.mean(np.asarray(size)))
            for part, size in zip(state, scales(state, self._case.gas), strict=True)
        )
        return disturbing_side(self._case, self._state, time, variation, has_incoming=True)

    @cached_property
    def _idle_velocities(self) -> list[str]:
        """Those that start at 0, along an axis on which nothing depends. They stay 0, and so need no expression."""
        case = self._case
        used = {name for formula in case.table(ExactForm).formulas().values() for name in formula.variables}
        layout = case.physics.flow.variable_layout
        names = case.physics.flow.result_names
        across = [
            names[i]
            for places in layout.vector_places
            for i, axis in zip(places, "xyz", strict=False)
            if axis not in used
        ]
        starts = {name: getattr(case.table(StartKeys), name, None) for name in across}
        return [name for name, start in starts.items() if start is None or getattr(start, "is_zero", False)]

    @property
    def _is_ideal_flow(self) -> bool:
        return not (self._case.gas.is_viscous or hoops_of(self._case) or is_forced(self._case))

    @property
    def _never_forgets(self) -> bool:
        """Whether nothing damps a wrong start, or lets it out."""
        return self._is_ideal_flow and all(side.periodic or side.solid for side in self._case.boundaries)

    def _state(self, places: Places) -> State:
        physics = self._case.physics.flow
        values = dict.fromkeys(self._idle_velocities, 0.0 * sum(places.values())) | self.values(places)
        state: State = physics.state(lambda i: points(np.array(values[physics.result_names[i]], dtype=float)))
        return state

    def _samples(self, time: float) -> dict[str, np.ndarray]:
        """The same scattered points of the box each time, at times from 0 to `time`."""
        grid = self._case.grid
        random = np.random.default_rng(0)
        spans = dict(zip(grid.axes, grid.extents, strict=True)) | {"t": (0, time)}
        return {name: random.uniform(low, high, SAMPLES) for name, (low, high) in spans.items()}


def _margin(values: np.ndarray, share: float) -> float:
    """A share of how much some values vary, and no less than their round-off."""
    return float(share * np.ptp(values) + ROUND_OFF * np.max(abs(values)))
