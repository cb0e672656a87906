"""Any `Equations` plugin, as the discretisation asks about it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from igfw import InputError, PluginError
from igfw.plugin import Boundary, Condition, Conserved, State, Value, Vector, where
from igfw.provisional import VariableLayout, expect, ghost_state, locating_plugin_errors, location, points

from .interface import Equations
from .relations import conserved, fastest_wave, is_physical, primitive


class ConservationLaw:
    """The `Physics` of equations other than Euler's. The members that name fluids and scalars say there are none."""

    default_parts: Mapping[str, str] = {"flux": "igfw.hll"}
    fluids: Sequence[str] = ()

    def __init__(self, equations: Equations, dimensions: int) -> None:
        names = self.primitive_names = self.result_names = self.readable_names = tuple(equations.variables)
        if short := [vector for vector in equations.vectors if len(vector) < dimensions]:
            problem = f"{equations} has the vector ({', '.join(short[0])}), so it cannot serve {dimensions} dimensions"
            raise InputError(problem, "equations")
        vectors = tuple(tuple(map(names.index, vector)) for vector in equations.vectors)
        self.gas, self.dimensions, self.flow = equations, dimensions, self
        self.variable_layout = VariableLayout(dimensions, law=equations, names=names, vectors=vectors)
        with locating_plugin_errors(), np.errstate(all="ignore"):
            sample = self.state(lambda i: np.float64(self.filler_state()[i]))
            same = zip(names, sample, self.conserved(sample), strict=True)
            usual = tuple(name if own is stored else f"conserved_{name}" for name, own, stored in same)
            if not is_physical(sample):
                problem = f"{list(self.filler_state())} is no physical state. Add `def sample(self)`, which returns one"
                raise PluginError(f"{location(type(equations))}: {problem}")
        self.conserved_names = tuple(equations.conserved_names or usual)

    def state(self, part: Callable[[int], Value]) -> State:
        return State(map(part, range(len(self.result_names))), self.variable_layout)

    def variables(self, part: Callable[[int], Value], is_rate: bool = False) -> Conserved:
        return Conserved(map(part, range(len(self.result_names))), self.variable_layout)

    def stored(self, variables: Conserved) -> list[Any]:
        return list(variables)

    def primitive(self, variables: Conserved) -> State:
        return primitive(variables, self.gas)

    def conserved(self, state: State) -> Conserved:
        return conserved(state, self.gas)

    def stored_from(self, state: State) -> list[Any]:
        return list(self.conserved(state))

    def state_from(self, stored: Iterable[Value]) -> State:
        return self.primitive(self.variables(list(stored).__getitem__))

    def results(self, state: State) -> dict[str, Any]:
        return dict(zip(self.result_names, state, strict=True))

    def totals(self, variables: Conserved) -> dict[str, Value]:
        return dict(zip(self.conserved_names, variables, strict=True))

    def gas_along(self, axis: int) -> Equations:
        return self.gas.along(axis)

    def convected(self, state: State) -> State:
        return state

    def velocity(self, state: State) -> Vector:
        return Vector(())

    def signal_speed(self, state: State, axis: int) -> Value:
        return fastest_wave(state, self.gas_along(axis))

    def with_nonconservative_terms(self, rate: Conserved, now: Conserved) -> Conserved:
        return rate

    def clipped(self, variables: Conserved) -> Conserved:
        return variables

    def is_sound(self, variables: Conserved) -> Condition:
        return is_physical(self.primitive(variables))

    def bounds(self, stored: np.ndarray) -> Iterator[tuple[str, np.ndarray, Any, Any]]:
        """The equations do not say which variable is at fault. It is one whose value from `sample` would mend it."""
        state = self.state_from(stored)
        is_bad, shape = ~np.asarray(is_physical(state)), stored.shape[1:]
        mends = [
            np.asarray(is_physical(state.like(self.filler_state()[i] if k == i else w for k, w in enumerate(state))))
            for i in range(len(state))
        ]
        for name, values, is_mended in zip(self.result_names, state, mends, strict=True):
            is_cause = is_bad & (is_mended | ~np.any(mends, axis=0))
            yield name, np.broadcast_to(np.asarray(values), shape), np.where(is_cause, np.inf, -np.inf), np.inf

    def filler_state(self) -> State:
        return expect(self.gas.sample(), self.state(lambda _: 0.0), self.gas.sample)

    def nudges(self, variables: Conserved) -> dict[int, Value]:
        """For each variable, a change that is too small to matter but well above round-off."""
        state = self.primitive(variables)
        sizes = abs(variables) + abs(self.conserved(state.like(self.gas.scales(state))))
        return {i: 1e-6 * where(size > 0, size, 1.0) for i, size in enumerate(sizes)}

    def ghost(self, boundary: Boundary, mirror: State, edge: State) -> State:
        return ghost_state(boundary, mirror, edge, self.gas)

    def turned_inward(self, options: dict[str, Any], axis: int, side: int) -> dict[str, Any]:
        state = self.state(lambda i: options.get(self.result_names[i], 0.0)).rotated(axis)
        turned = self.results(state.mirrored() if side else state)
        given = [vector for vector in self.gas.vectors if all(name in options for name in vector)]
        return options | {name: turned[name] for vector in given for name in vector}

    def refused_values(self, option: str, options: Mapping[str, Any], wall_axis: int | None) -> tuple[Any, str]:
        is_bad = ~np.isfinite(options[option])
        if option == self.result_names[0] and options.keys() >= set(self.result_names):
            with locating_plugin_errors(), np.errstate(all="ignore"):
                is_sound = is_physical(self.state(lambda i: points(np.asarray(options[self.result_names[i]]))))
            return is_bad | ~np.asarray(
                is_sound
            ), f"finite, and with the other variables a physical state of {self.gas}"
        return is_bad, "finite"
