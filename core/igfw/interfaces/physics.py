"""Some `Equations` on a grid: which variables a case stores, and the checked calls by which a run relates them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .. import defaults
from ..errors import InputError, PluginError
from ..tracebacks import locating_plugin_errors, location
from ..values.functions import maximum, where
from ..values.points import points
from ..values.value import Condition, Value
from ..values.vector import Vector
from .boundary import Boundary
from .returns import at_cell, expect, ghost_state, refusal
from .state import Conserved, State
from .variable_layout import VariableLayout

if TYPE_CHECKING:
    from .equations import Equations

V = TypeVar("V", State, Conserved)


def for_each_variable(kind: type[V], method: Callable[..., Any], given: State | Conserved, *more: Any) -> V:
    """Call a method of some equations that gives a value for each variable, and check what it returns."""
    layout = given.variable_layout
    like = kind([0] * layout.length(is_conserved=kind is Conserved), layout)
    return expect(at_cell(method, given, *more), like, method)


def outermost_speeds(equations: Equations, state: State) -> Vector:
    """Return the speeds of the slowest and the fastest wave."""
    speeds: Any = at_cell(equations.speeds, state)
    if not isinstance(speeds, Vector | tuple | list) or len(speeds) < 2:
        raise refusal(equations.speeds, "the slowest and the fastest speed, even if they are the same", speeds)
    return Vector((speeds[0], speeds[-1]))


def is_allowed(equations: Equations, state: State) -> Condition:
    """Return where a state is finite, and its equations allow it."""
    return (sum(abs(state)) < math.inf) & at_cell(equations.is_physical, state)


class Physics:
    """This class serves equations whose variables are fixed. Those that take theirs from the case give a subclass."""

    def __init__(self, equations: Equations, dimensions: int) -> None:
        if short := [vector for vector in equations.vectors if len(vector) < dimensions]:
            problem = (
                f"{equations} has the vector ({', '.join(short[0])}), which has too few components for {dimensions} "
                "dimensions"
            )
            raise InputError(problem, "equations")
        self.gas: Any = equations
        """What plugins are given as `gas`."""
        self.dimensions = dimensions
        with locating_plugin_errors(), np.errstate(all="ignore"):
            if not is_allowed(equations, self._sample()):
                problem = (
                    f"the sample {list(self.filler_state())} is not a physical state. Add `def sample(self)`, which "
                    "returns one"
                )
                raise PluginError(f"{location(type(equations))}: {problem}")

    @cached_property
    def variable_layout(self) -> VariableLayout:
        names = tuple(self.gas.variables)
        vectors = tuple(tuple(map(names.index, vector)) for vector in self.gas.vectors)
        return VariableLayout(self.dimensions, law=self.gas, names=names, vectors=vectors)

    @property
    def primitive_names(self) -> tuple[str, ...]:
        """The names of the parts of a `State`."""
        return tuple(self.gas.variables)

    @cached_property
    def conserved_names(self) -> tuple[str, ...]:
        """The names of the variables that are stored."""
        with locating_plugin_errors(), np.errstate(all="ignore"):
            sample = self._sample()
            triples = zip(self.primitive_names, sample, self.conserved(sample), strict=True)
        usual = (name if primitive is stored else f"conserved_{name}" for name, primitive, stored in triples)
        return tuple(self.gas.conserved_names or usual)

    @property
    def result_names(self) -> tuple[str, ...]:
        """The names of the variables that every result holds."""
        return self.primitive_names

    @property
    def readable_names(self) -> tuple[str, ...]:
        """The names of the variables that an expression may read, where it is given any."""
        return self.result_names

    @property
    def default_parts(self) -> Mapping[str, str]:
        """The parts of the scheme for a case that names none, where the usual ones do not serve."""
        return {"flux": defaults.built_in(defaults.FLUX_FOR_ANY_EQUATIONS)}

    @property
    def flow(self) -> Physics:
        """The same for only those variables that the scheme sees."""
        return self

    def gas_along(self, axis: int) -> Any:
        """Return what the plugins on a line along this axis are given as `gas`."""
        return self.gas.along(axis)

    # Making states, and converting them.

    def state(self, part: Callable[[int], Value]) -> State:
        """Make a state from its parts, by number."""
        return State(map(part, range(len(self.primitive_names))), self.variable_layout)

    def variables(self, part: Callable[[int], Value], is_rate: bool = False) -> Conserved:
        """Make the conserved variables, or their rates of change, from the stored ones."""
        return Conserved(map(part, range(len(self.primitive_names))), self.variable_layout)

    def stored(self, variables: Conserved) -> list[Any]:
        """The inverse of `variables`."""
        return list(variables)

    def primitive(self, variables: Conserved) -> State:
        return for_each_variable(State, self.gas.primitive, variables)

    def conserved(self, state: State) -> Conserved:
        return for_each_variable(Conserved, self.gas.conserved, state)

    def stored_from(self, state: State) -> list[Any]:
        return self.stored(self.conserved(state))

    def state_from(self, stored: Iterable[Value]) -> State:
        return self.primitive(self.variables(list(stored).__getitem__))

    def filler_state(self) -> State:
        """Return any sound state, for cells that hold no gas."""
        return expect(self.gas.sample(), self.state(lambda _: 0.0), self.gas.sample)

    def results(self, state: State) -> dict[str, Any]:
        """Return the variables of `result_names`."""
        return dict(zip(self.result_names, state, strict=True))

    def totals(self, variables: Conserved) -> dict[str, Value]:
        """Return what the history sums."""
        return dict(zip(self.conserved_names, variables, strict=True))

    # What a stage asks.

    def convected(self, state: State) -> State:
        """Return the part of a state that the scheme sees. A term gives the fluxes of the rest."""
        return state

    def velocity(self, state: State) -> Vector:
        """Return the velocity whose derivatives across a line the plugins can read. It may have no components."""
        return Vector(())

    def signal_speed(self, state: State, axis: int) -> Value:
        """Return the greatest speed of a wave along an axis, for a state that has been turned to it."""
        return maximum(*abs(outermost_speeds(self.gas_along(axis), state)))

    def with_nonconservative_terms(self, rate: Conserved, now: Conserved) -> Conserved:
        """Return the rate of change from differences of fluxes, with any terms that are not in conservation form."""
        return rate

    def clipped(self, variables: Conserved) -> Conserved:
        """Return the variables without the round-off by which they can leave their ranges; or the argument itself."""
        return variables

    def is_sound(self, variables: Conserved) -> Condition:
        """Return where a cell is physical."""
        return is_allowed(self.gas, self.primitive(variables))

    def bounds(self, stored: np.ndarray) -> Iterator[tuple[str, np.ndarray, Any, Any]]:
        """For naming a cell that is not: yield each variable's name and values, and the limits that it lies between.

        The equations do not say which variable is at fault. It is one whose value from `sample` would mend the cell.
        """
        state = self.state_from(stored)
        is_bad = ~np.asarray(is_allowed(self.gas, state))
        mends = []
        for i, sample in enumerate(self.filler_state()):
            mended = state.like(sample if k == i else part for k, part in enumerate(state))
            mends.append(np.asarray(is_allowed(self.gas, mended)))
        for name, values, is_mended in zip(self.result_names, state, mends, strict=True):
            is_cause = is_bad & (is_mended | ~np.any(mends, axis=0))
            yield (
                name,
                np.broadcast_to(np.asarray(values), stored.shape[1:]),
                np.where(is_cause, np.inf, -np.inf),
                np.inf,
            )

    def nudges(self, variables: Conserved) -> dict[int, Value]:
        """Return, for some variables by number, a change that is too small to matter but well above round-off."""
        state = self.primitive(variables)
        sizes = abs(variables) + abs(self.conserved(state.like(self.gas.scales(state))))
        return {i: 1e-6 * where(size > 0, size, 1.0) for i, size in enumerate(sizes)}

    # What a boundary asks.

    def ghost(self, boundary: Boundary, mirror: State, edge: State) -> State:
        """Return a ghost cell's whole state, from a boundary plugin."""
        return ghost_state(boundary, mirror, edge, self.gas)

    def turned_inward(self, options: dict[str, Any], axis: int, side: int) -> dict[str, Any]:
        """Return a boundary's options, with any vector in the frame whose first axis points inwards from that side."""
        state = self.state(lambda i: options.get(self.result_names[i], 0.0)).rotated(axis)
        turned = self.results(state.mirrored() if side else state)
        given: Sequence[Sequence[str]] = [vector for vector in self.gas.vectors if options.keys() >= set(vector)]
        return options | {name: turned[name] for vector in given for name in vector}

    def refused_values(self, option: str, options: Mapping[str, Any], wall_axis: int | None) -> tuple[Any, str]:
        """Return where an option of a boundary, or of a wall across an axis, has a wrong value; and what it must be."""
        is_bad = ~np.isfinite(options[option])
        if option != self.result_names[0] or not options.keys() >= set(self.result_names):
            return is_bad, "finite"
        with locating_plugin_errors(), np.errstate(all="ignore"):
            given = self.state(lambda i: points(np.asarray(options[self.result_names[i]])))
            is_bad = is_bad | ~np.asarray(is_allowed(self.gas, given))
        return is_bad, f"finite, and with the other variables a physical state of {self.gas}"

    def _sample(self) -> State:
        return self.state(lambda i: np.float64(self.filler_state()[i]))
