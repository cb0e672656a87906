"""The variables of a gas or a mixture, with any passive scalars, as a run stores and checks them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from igfw import Case
from igfw.internals import VELOCITIES, Physics, VariableLayout, ghost_state, is_allowed, locating_plugin_errors
from igfw.plugin import Boundary, Condition, Conserved, State, Value, Vector, exp, maximum, minimum
from igfw.provisional import points
from igfw_plugins.support.execution.precision import by_precision
from igfw_plugins.support.tracing.inputs import as_floats

from .fluids import Mixture, energy_law
from .gas_fluxes import flow_only
from .thermodynamics import heat_capacities, is_physical_gas, pressure_scale, sound_speed, stiffened, temperature
from .traits import fluid_of, has_temperature, is_real_gas

if TYPE_CHECKING:
    from .navier_stokes import NavierStokes

# How far a fraction may leave [0, 1] before its cell counts as unsound, in double and in single precision.
VOLUME_SLACK = (1e-9, 2e-6)
MASS_SLACK = (1e-9, 1e-4)
LIQUID_VOLUME_SLACK = 1e-13, 2e-6  # an error in a liquid's volume is one in the pressure, times its stiffness
LOST_ENERGY = 3e-7
"""The share of a cell's energy that float32 cannot resolve. Less heat than this, of either sign, is raised to it."""


class GasPhysics(Physics):
    def __init__(self, dimensions: int, gas: NavierStokes, scalars: tuple[str, ...] = ()) -> None:
        self.dimensions = dimensions
        self.gas = gas
        self.scalars = scalars

    @cached_property
    def variable_layout(self) -> VariableLayout:
        fluid = fluid_of(self.gas)
        phases = fluid.phases if isinstance(fluid, Mixture) else ()
        return VariableLayout(self.dimensions, phases, self.scalars, fluid if is_real_gas(fluid) else None)

    @property
    def flow(self) -> GasPhysics:
        return GasPhysics(self.dimensions, self.gas)

    @property
    def fluids(self) -> list[str]:
        return fluid_names(self)

    @property
    def primitive_names(self) -> tuple[str, ...]:
        return ("rho", *VELOCITIES[: self.dimensions], *self._fractions(self.fluids[:-1]), *self.scalars, "p")

    @cached_property
    def conserved_names(self) -> tuple[str, ...]:
        """Of the variables that are stored."""
        carried = [f"{kind}_{name}" for kind in ("mass", "volume") for name in self.fluids[:-1]]
        carried += [f"mass_{name}" for name in self.scalars]
        return ("mass", *(f"momentum_{axis}" for axis in "xyz"[: self.dimensions]), *carried, "energy")

    @property
    def result_names(self) -> tuple[str, ...]:
        """The variables that every result holds."""
        return ("rho", *VELOCITIES[: self.dimensions], "p", *self._fractions(self.fluids), *self.scalars)

    @property
    def readable_names(self) -> tuple[str, ...]:
        return (*self.result_names, "T") if has_temperature(self.gas) else self.result_names

    def convected(self, state: State) -> State:
        return state.without_scalars()

    @property
    def default_parts(self) -> Mapping[str, str]:
        return {} if self.gas.keeps_euler_flux else super().default_parts

    def gas_along(self, axis: int) -> Any:
        is_isotropic = not self.gas.changes("flux", "speeds", "waves", "diffusive_flux")
        return self.gas if is_isotropic else super().gas_along(axis)

    def velocity(self, state: State) -> Vector:
        return state.velocity

    def signal_speed(self, state: State, axis: int) -> Value:
        if self.gas.keeps_euler_flux:
            return abs(state.u) + sound_speed(state, self.gas)
        return super().signal_speed(state, axis)

    def turned_inward(self, options: dict[str, Any], axis: int, side: int) -> dict[str, Any]:
        if not all(name in options for name in VELOCITIES):
            return options
        parts = (0, *(options[name] for name in VELOCITIES[: self.dimensions]), 0)
        given = State(parts, VariableLayout(self.dimensions)).rotated(axis)
        return options | dict(zip(VELOCITIES, (given.mirrored() if side else given).velocity, strict=False))

    def ghost(self, boundary: Boundary, mirror: State, edge: State) -> State:
        """A plugin sees no scalars. They are as its option `scalars` says, or else as in the cells inside."""
        state = ghost_state(boundary, mirror.without_scalars(), edge.without_scalars(), self.gas)
        inside = mirror if boundary.solid or boundary.periodic else edge
        given = getattr(boundary, "scalars", None) or {}
        pairs = zip(mirror.variable_layout.scalars, inside.scalars, strict=True)
        return state.with_scalars((given.get(name, value) for name, value in pairs), mirror.variable_layout)

    def refused_values(self, option: str, options: Mapping[str, Any], wall_axis: int | None) -> tuple[Any, str]:
        values = options[option]
        is_liquid = any(fluid.offset for fluid in self.variable_layout.fluids)
        if wall_axis is not None and option == VELOCITIES[wall_axis]:
            return values != 0, "0, as a wall can only slide along itself"
        if is_real_gas(self.gas) and option == "p" and "rho" in options:
            with locating_plugin_errors(), np.errstate(all="ignore"):
                c = as_floats(self.gas.eos.sound_speed(*(points(as_floats(options[key])) for key in ("rho", "p"))))
            return ~(c > 0), f"within the range of {self.gas.eos} at that density"
        bad = ~np.isfinite(values)
        positive = ("rho", "T", "temperature", *(() if is_liquid else ("p", "pressure")))
        if option.partition(".")[0].removeprefix("total_") in positive:
            return bad | (values <= 0), "positive and finite"
        if option.startswith("alpha."):
            fractions = [fraction for name, fraction in options.items() if name.startswith("alpha.")]
            excess = np.abs(sum(fractions) - 1) if len(fractions) == len(self.fluids) else sum(fractions) - 1
            return bad | (values < 0) | (values > 1) | (excess > 1e-12), "in [0, 1], and the fractions must sum to 1"
        return bad, "finite"

    def bounds(self, stored: np.ndarray) -> Iterator[tuple[str, np.ndarray, Any, Any]]:
        state = self.state_from(stored)
        ranges = self.ranges(self.variables(stored.__getitem__), spare=2)
        fractions = (*state.mass_fractions, *state.volume_fractions) if self.variable_layout.shares else ()
        names = (*self.primitive_names, *[name for name in ranges if name not in ("rho", "p")][: len(fractions)])
        for name, values in zip(names, (*state, *fractions), strict=True):
            yield name, np.asarray(values), *ranges.get(name, (-np.inf, np.inf))
        if is_real_gas(self.gas):  # where density is the cause, that is what should be named
            c = np.where(np.asarray(state.rho) > 0, np.asarray(sound_speed(state, self.gas)), 1.0)
            yield f"the gas left the range of {self.gas.eos}: its speed of sound", c, 0, np.inf

    def _fractions(self, fluids: list[str]) -> list[str]:
        return [f"{kind}_{name}" for kind in ("mass_fraction", "alpha") for name in fluids]

    def results(self, state: State) -> dict[str, Any]:
        fractions = (*state.mass_fractions, *state.volume_fractions) if self.fluids else ()
        values = (state.rho, *state.velocity, state.p, *map(_within_one, fractions), *state.scalars)
        return dict(zip(self.result_names, values, strict=False))

    def totals(self, variables: Conserved) -> dict[str, Value]:
        """What the history sums."""
        sums = dict(zip(self.conserved_names, self.stored(variables), strict=True))
        masses = [sums[f"mass_{name}"] for name in self.fluids[:-1]]
        last_mass = {f"mass_{name}": variables.mass - sum(masses) for name in self.fluids[-1:]}
        return {name: value for name, value in (sums | last_mass).items() if not name.startswith("volume_")}

    @property
    def count(self) -> int:
        return len(self.conserved_names)

    def state(self, part: Callable[[int], Value]) -> State:
        return State(map(part, range(self.count)), self.variable_layout)

    def variables(self, part: Callable[[int], Value], is_rate: bool = False) -> Conserved:
        """From those that are stored."""
        parts = list(map(part, range(self.count)))
        parts[self._one : self._one] = [0 if is_rate else 1.0] if self.variable_layout.shares else []
        return Conserved(parts, self.variable_layout)

    def stored(self, variables: Conserved) -> list[Value]:
        return [value for i, value in enumerate(variables) if not (self.variable_layout.shares and i == self._one)]

    @property
    def _one(self) -> int:
        return 1 + self.dimensions + 2 * self.variable_layout.shares

    def with_nonconservative_terms(self, rate: Conserved, now: Conserved) -> Conserved:
        """The rate of change from flux differences. Unlike masses, volume fractions do not rise under compression."""
        parts = list(rate)
        shares = self.variable_layout.shares
        if shares and type(parts[self._one]) is not int:
            for i in range(self._one - shares, self._one):
                parts[i] -= now[i] * parts[self._one]
            parts[self._one] = 0
        return rate.like(parts)

    def clipped(self, variables: Conserved) -> Conserved:
        """Without the round-off by which a volume fraction can leave [0, 1], or float32 can lose a pressure."""
        if by_precision(False, True) and not is_real_gas(self.gas):
            state = self.primitive(variables)
            gamma, p_inf = stiffened(state, self.gas)
            lack = LOST_ENERGY * abs(variables.energy) - (state.p + p_inf) / (gamma - 1)
            variables = variables.replace(energy=variables.energy + maximum(lack, 0.0))
        if not self.variable_layout.shares:
            return variables
        parts = self.stored(variables)
        room: Value = 1.0  # the last fluid has what the others leave, which must not be negative either
        for i in range(self._one - self.variable_layout.shares, self._one):
            parts[i] = minimum(maximum(parts[i], 0.0), room)
            room = room - parts[i]
        return self.variables(parts.__getitem__)

    def filler_state(self) -> State:
        """Any sound state, for cells that hold no gas."""
        if is_real_gas(self.gas):
            rho, p = self.gas.working_fluid.sample
            return State((rho, *[0.0] * self.dimensions, *[0.0] * len(self.scalars), p), self.variable_layout)
        carried = [1 / len(self.fluids) for _ in range(2 * self.variable_layout.shares)] + [0.0] * len(self.scalars)
        return State(
            (1.0, *[0.0] * self.dimensions, *carried, 1.0 + sum(f.offset for f in self.variable_layout.fluids)),
            self.variable_layout,
        )

    def named(self, state: State, names: Collection[str]) -> dict[str, Value]:
        """Some of the variables that an expression may read."""
        return {name: temperature(state, self.gas) if name == "T" else self.results(state)[name] for name in names}

    def rate_of(self, now: Conserved, mass: Value, momentum: Iterable[Value], energy: Value) -> Conserved:
        """Mass that is added is of the cell's own make."""
        rate = flow_only(self.variable_layout, mass, momentum, energy)
        if type(mass) is int or not now.extra_parts:
            return rate
        volumes = range(
            self.variable_layout.shares, 2 * self.variable_layout.shares + bool(self.variable_layout.shares)
        )
        carried = (0 if i in volumes else part * (mass / now.mass) for i, part in enumerate(now.extra_parts))
        return rate.like((mass, *rate.momentum, *carried, energy))

    def nudges(self, variables: Conserved) -> dict[int, Value]:
        """For some of the variables, a change that is too small to matter but well above round-off."""
        state = self.primitive(variables)
        last = len(variables) - 1
        sizes = dict(enumerate((state.rho, *[state.rho * sound_speed(state, self.gas)] * self.dimensions)))
        sizes |= {last - k: abs(variables[last - k]) + 1e-3 * state.rho for k in range(len(self.scalars), 0, -1)}
        return {
            i: 1e-6 * size
            for i, size in (
                sizes | {last: abs(variables.energy) if is_real_gas(self.gas) else variables.energy}
            ).items()
        }

    def ranges(self, variables: Conserved, spare: float = 1) -> dict[str, tuple[Value, Value]]:
        """The limits of the primitive variables in a sound cell.

        The margin keeps the pressure positive in whichever order the kinetic energy is summed.
        """
        if is_real_gas(self.gas):
            return {"rho": (0, math.inf)}
        gamma, p_inf = stiffened(self.primitive(variables), self.gas)
        margin = spare * by_precision(1e-15, -LOST_ENERGY) * (gamma - 1) * abs(variables.energy)
        slack = {
            name: self._volume_slack if name.startswith("alpha") else by_precision(*MASS_SLACK)
            for name in self._fractions(self.fluids)
        }
        fractions = {name: (-room / spare, 1 + room) for name, room in slack.items()}
        return {"rho": (0, math.inf), "p": (margin if self.gas.is_ideal else margin - p_inf, math.inf), **fractions}

    @property
    def _volume_slack(self) -> float:
        has_liquid = any(fluid.offset for fluid in self.variable_layout.fluids)
        return float(by_precision(*(LIQUID_VOLUME_SLACK if has_liquid else VOLUME_SLACK)))

    def is_sound(self, variables: Conserved) -> Condition:
        is_sound = self._is_sound_gas(variables)
        if self.gas.changes("is_physical"):
            is_sound &= is_allowed(self.gas, self.primitive(variables))
        return is_sound

    def _is_sound_gas(self, variables: Conserved) -> Condition:
        state = self.primitive(variables)
        limits = self.ranges(variables)
        if is_real_gas(self.gas):
            return is_physical_gas(state) & (abs(state.p) + variables.mass < math.inf)
        is_sound = (variables.mass > 0) & (variables.mass < math.inf) & (state.p > limits["p"][0])
        if self.variable_layout.shares:
            is_sound &= (minimum(*state.volume_fractions) > -self._volume_slack) & (
                minimum(*state.mass_fractions) > -by_precision(*MASS_SLACK)
            )
        return is_sound

    def under_load(self, state: State, load: Value) -> State:
        """The state at rest a little further on, where a force has added `load` to the pressure at first order."""
        if self.gas.is_ideal:
            factor = exp(minimum(maximum(load / state.p, -3.0), 3.0))
            return state.replace(rho=factor * state.rho, p=factor * state.p)
        if is_real_gas(self.gas):
            # At one temperature, as in an ideal gas, or the ghost cells would conduct heat.
            stiffness = pressure_scale(state, self.gas)
            at_pressure, at_volume = heat_capacities(state, self.gas)
            squeeze = minimum(maximum(load / stiffness, -0.5), 0.5)
            softening = minimum(maximum(at_pressure / at_volume, 1.0), 2.0)
            return state.replace(rho=exp(softening * squeeze) * state.rho, p=state.p + squeeze * stiffness)
        slope, offset = energy_law(state)
        height = state.p + offset / (slope + 1)
        factor = exp(minimum(maximum(load / height, -3.0), 3.0))
        return state.replace(rho=factor * state.rho, p=state.p + (factor - 1) * height)


def gas_physics(case: Case) -> GasPhysics:
    """Return the physics of a case that is known to be of a gas."""
    assert isinstance(case.physics, GasPhysics)
    return case.physics


def fluid_names(physics: Physics) -> list[str]:
    return [fluid.name for fluid in physics.variable_layout.fluids]


def _within_one(fraction: Value) -> Value:
    return minimum(maximum(fraction, 0.0), 1.0)
