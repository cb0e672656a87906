"""Everything on the right of the equations: gravity, the expressions of `[source]`, and the source plugins."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple, cast

import numpy as np

from igfw import Case
from igfw.internals import GridSide, Physics, at_cell, expect, locating_plugin_errors, profiles_of, with_profiles
from igfw.plugin import Conserved, Source, State, Vector, maximum, minimum, primitive, sqrt, where
from igfw.provisional import (
    Access,
    Data,
    Expression,
    Monitor,
    Operator,
    Phase,
    Runner,
    SideInput,
    Term,
    TimeInput,
    Totals,
    Update,
    points,
)
from igfw_plugins.physics.equations.gas_fluxes import flow_only
from igfw_plugins.physics.equations.gas_physics import GasPhysics, gas_physics
from igfw_plugins.support.execution.precision import by_precision
from igfw_plugins.support.expressions.profiles import ProfileStore, as_expression, split
from igfw_plugins.support.surroundings import Surroundings, surrounded_by
from igfw_plugins.support.tracing.lane import Lane, number
from igfw_plugins.support.tracing.walk import post_order

from .gravity.load import LoadedSide
from .shocks import is_in_shock, rests_in_shocks

SOURCES = "sources"
Reader = Callable[[int], Data]


class SplitExpression(NamedTuple):
    """An expression in the state, and in its own parts that need no state, which are worked out beforehand."""

    formula: Expression
    parts: dict[str, int]


class SourceInputs(NamedTuple):
    """What a source may need beside the state."""

    profile: Reader
    mean: Callable[[int, Data], Data]
    """From the number of a mean, and what is to be averaged."""
    dt: Data
    is_in_shock: Data = False


def weight(variables: Conserved, acceleration: Vector) -> Conserved:
    """The rate of change under an acceleration."""
    return flow_only(variables.variable_layout, 0, variables.mass * acceleration, variables.momentum.dot(acceleration))


def is_nothing(rate: Data) -> bool:
    """Whether a source has written this part of its rate as a plain 0."""
    return type(rate) in (int, float) and rate == 0


def source_rate(source: Source, state: State, now: Conserved, physics: Physics) -> Conserved:
    """A plugin's rate for all of the case's variables. One that gives only mass, momentum and energy is filled out."""
    rate = at_cell(source.rate, state, physics.gas)
    is_short = isinstance(rate, Vector | tuple | list) and len(rate) == now.dimensions + 2 < len(now)
    if is_short and now.variable_layout.is_gas:
        rate = cast(GasPhysics, physics).rate_of(now, rate[0], list(rate)[1:-1], rate[-1])
    return expect(rate, now, source.rate)


class Sources(Term, TimeInput, SideInput, Monitor):
    phase = Phase.SOURCES

    def __init__(self, case: Case, table: Any, plugins: Sequence[Source], field: str = SOURCES) -> None:
        """`table` has the keys of `[source]`, and `field` names the one that holds the expressions' values."""
        self._case = case
        self._physics = case.physics
        self._plugins = plugins
        self.profiles = ProfileStore(field)
        self._gravity = [self.profiles.add("source.gravity", as_expression(g)) for g in table.gravity or ()]
        momentum = table.momentum or [None] * case.grid.dimensions
        self._mass = self._term("mass", table.mass)
        self._energy = self._term("energy", table.energy)
        self._momentum = [self._term("momentum", formula) for formula in momentum]
        self._options = [
            {name: self.profiles.add(f"sources.{name}", formula) for name, formula in profiles_of(plugin).items()}
            for plugin in plugins
        ]
        terms = [term for term in (self._mass, *self._momentum, self._energy) if term]
        self.limits_step = bool(plugins) or any(term.formula.variables - term.parts.keys() for term in terms)
        self._position: list[int] = []
        depths = self._depths_of_means() if plugins else []
        self.mean_names = [f"mean{k}" for k in range(len(depths))]
        self.mean_rounds = max(depths, default=0)
        """How often the domain must be averaged in a stage, as one mean may need another."""
        self.shared_constants = self.profiles.constants
        self.shared_numbers = self.profiles.number_names
        self.expressions = self.profiles.formulas
        self.field_sizes = [len(self.profiles.slots)]

    def set_up(self, operator: Operator) -> list[Runner]:
        self._block = operator.executor.block
        self._field = operator.executor.field(len(self.profiles.slots)) if self.profiles.slots else None
        operator.fields |= {self.profiles.array: self._field} if self._field else {}
        return []

    def at_side(self, side: GridSide) -> LoadedSide | None:
        is_loaded = not side.periodic and self.expressions_along(side.axis) is not None
        return LoadedSide(self._case, side, self) if is_loaded else None

    def set_time(self, time: float, is_first: bool) -> Totals:
        mesh = self._case.mesh
        return self.profiles.evaluate(time, self._block, self._field, is_first, lambda slab: mesh.owners(slab) > 0)

    def rate(self, access: Access, now: Conserved, rate: Conserved) -> Conserved:
        return self.total(now, rate, self.setting(access))

    def plugin_formulas(self, access: Access, now: Conserved) -> Iterable[Data]:
        setting = self.setting(access)._replace(mean=lambda _, value: value, is_in_shock=False)
        return self.total(now, now, setting) if self._plugins else ()

    def peaks(self, access: Access, update: Update) -> dict[str, Data]:
        setting = self.setting(access)._replace(is_in_shock=False)  # a cell may leave its shock in the next step
        return {"source_rate": self.stiffness(update.new, setting)} if self.limits_step else {}

    def total(self, now: Conserved, rate: Conserved, setting: SourceInputs) -> Conserved:
        """`rate`, with all the sources added."""
        if self._gravity:
            rate += weight(now, Vector(map(setting.profile, self._gravity)))
        return self.without_gravity(now, rate, setting)

    def without_gravity(self, now: Conserved, rate: Conserved, setting: SourceInputs) -> Conserved:
        state = primitive(now, self._case.gas)
        numbers = count()
        mass, *momentum, energy = (
            self._value(t, state, setting.profile) for t in (self._mass, *self._momentum, self._energy)
        )
        if now.variable_layout.is_gas:
            rate += gas_physics(self._case).rate_of(now, mass, momentum, energy)
        for plugin, options in zip(self._plugins, self._options, strict=True):
            placed = with_profiles(plugin, {name: setting.profile(i) for name, i in options.items()})
            others = rate if self.profiles.array == SOURCES else None
            around = Surroundings(
                lambda value: setting.mean(next(numbers), value), setting.dt, others, lambda: self._at(setting.profile)
            )
            with surrounded_by(around):
                given = source_rate(placed, state, now, self._physics)
                added = self._physics.with_nonconservative_terms(given, now)
            if rests_in_shocks(plugin) and setting.is_in_shock is not False:
                added = added.like(
                    part if is_nothing(part) else where(setting.is_in_shock, 0.0, part) for part in added
                )
            rate += added
        return rate

    def stiffness(self, now: Conserved, setting: SourceInputs) -> Data:
        """A bound on how fast the sources alone make a disturbance grow or decay. It does not depend on units."""
        sizes = {i: by_precision(1, 1e3) * size for i, size in self._physics.nudges(now).items()}
        base = self.total(now, 0 * now, setting)
        slopes = {}
        for j, size in sizes.items():
            nudge = now.like(size if i == j else 0 for i in range(len(now)))
            above, below = (self.total(moved, 0 * now, setting) for moved in (now + nudge, now - nudge))
            # The lesser side, so that a source that switches on at a threshold does not look infinitely stiff.
            slopes[j] = minimum(abs(above - base), abs(below - base)) / size
        coupling = {(i, j): sqrt(slopes[j][i] * slopes[i][j]) for i in sizes for j in sizes if i < j}
        return maximum(*(slopes[i][i] + sum(c for pair, c in coupling.items() if i in pair) for i in sizes))

    def mixes_in(self, coordinate: str) -> bool:
        """Whether its formulas are given that coordinate itself, and not only values that were worked out from it."""
        return any(getattr(formula.tree, "id", None) == coordinate for formula in self.profiles.formulas)

    def expressions_along(self, axis: int) -> dict[int, Expression] | None:
        """The profiles in the force along an axis that gravity and `[source]` exert."""
        term = self._momentum[axis]
        gravity = self._gravity[axis : axis + 1]
        formulas = self.profiles.formulas
        profiles = (*gravity, *(term.parts.values() if term else ()))
        nonzero = {i: formulas[i] for i in profiles if not formulas[i].is_zero}
        return nonzero if nonzero or (term and term.formula.variables - term.parts.keys()) else None

    def push(self, axis: int, state: State, expression: Reader) -> Data:
        return self._value(self._momentum[axis], state, expression) + (
            state.rho * expression(self._gravity[axis]) if self._gravity else 0
        )

    def setting(self, access: Access) -> SourceInputs:
        in_shock = any(map(rests_in_shocks, self._plugins)) and is_in_shock(access, self._case.grid.dimensions)
        profile = self.profiles.reader(access)
        dt = access.number("step")
        return SourceInputs(profile, lambda k, _: access.number(f"mean{k}"), dt, in_shock)

    def _term(self, key: str, formula: Expression | None) -> SplitExpression | None:
        if formula is None:
            return None
        late = formula.variables - {*self._case.grid.axes, "t"}
        rest, parts = (
            split(formula, late) if formula.variables else (Expression("given", ["given"]), {"given": formula})
        )
        return SplitExpression(rest, {name: self.profiles.add(f"source.{key}", part) for name, part in parts.items()})

    def _value(self, term: SplitExpression | None, state: State, profile: Reader) -> Data:
        if term is None:
            return 0
        known = gas_physics(self._case).named(state, term.formula.variables - term.parts.keys())
        return term.formula(**known, **{name: profile(i) for name, i in term.parts.items()})

    def _at(self, profile: Reader) -> Vector:
        axes = self._case.grid.axes
        self._position = self._position or [self.profiles.add("sources", Expression(axis, axes)) for axis in axes]
        return Vector(map(profile, self._position))

    def _depths_of_means(self) -> list[int]:
        """For each mean that the plugins ask for, return the length of the chain of means that ends in it."""
        depths: list[int] = []

        def mean(k: int, value: Data) -> Data:
            lanes = post_order([number(value)], lambda lane: lane.args)
            depths.append(1 + max((depths[lane.data] for lane in lanes if lane.op == "mean"), default=0))
            return Lane("mean", data=k)

        def on_numbers(k: int, value: Data) -> Data:
            depths.append(k + 1)
            return value

        def attempt(value: Data, mean: Callable[[int, Data], Data]) -> list[int]:
            depths.clear()
            now = self._physics.variables(lambda _: value)
            self.total(now, now, SourceInputs(lambda _: value, mean, value))
            return depths

        try:
            return attempt(Lane("number"), mean)
        except Exception:  # it may still run uncompiled; if not, the run will say why
            with locating_plugin_errors(), np.errstate(all="ignore"):
                return attempt(points(np.ones((1, 1))), on_numbers)
