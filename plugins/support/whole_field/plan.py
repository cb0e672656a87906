"""Finds what some quantities ask of the whole field, and orders that into passes along the axes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from igfw import Case, PluginError
from igfw.internals import locating_plugin_errors, location
from igfw.plugin import Gradient, Quantity, State, Vector
from igfw.provisional import Data, Port, flatten, points
from igfw_plugins.support.execution.arrays import interpreting
from igfw_plugins.support.protocols.mesh_traits import hoops_of
from igfw_plugins.support.tracing.graph import digest
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.symbols import inputs_of, symbolic_state

from .operations import Operation, QuantitySetting, evaluated
from .wanted import key_of

RESULT = "result"
SAMPLES = 8


class Step(NamedTuple):
    """One operation on one value. `needs` has the numbers of the earlier steps that the value is made from."""

    operation: Operation
    needs: frozenset[int]


@dataclass
class Formula:
    """A quantity, or the derivatives of all the variables by one gradient."""

    of: Quantity | Gradient
    calls: list[int]
    """The step that answers each of its calls in turn. Calls that ask for the same share one."""
    needs: frozenset[int] = frozenset()


class Plan:
    def __init__(self, case: Case, wanted: Iterable[Quantity | Gradient]) -> None:
        self.case = case
        self.steps = list[Step]()
        self.formulas = {key_of(item): Formula(item, []) for item in wanted}
        self.is_weighted = bool(case.mesh.layers)
        self._periodic = tuple(filter(case.is_periodic, range(case.grid.dimensions)))
        try:
            self._trace()
        except Exception:  # it may still run uncompiled; if not, this says why
            with locating_plugin_errors(), np.errstate(all="ignore"), interpreting():
                self._count()
        self.passes = self._ordered()
        """Each has an axis, and the steps that are taken along it."""
        self.parities = cache(self._parities)
        for operation in (self.steps[number].operation for _, taken in self.passes for number in taken):
            if operation.plugin and operation.plugin.reach > case.scheme.ghosts:
                raise PluginError(
                    f"{location(type(operation.plugin))}: {operation.plugin} reads {operation.plugin.reach} cells to "
                    f"each side, but in a quantity it has only {case.scheme.ghosts}. Apply a narrower one twice"
                )

    def replay(self, formula: Formula, state: State, answer: Callable[[int, Data], Data], **place: Any) -> Data:
        """Evaluate a formula. `answer` gets the number of each step and the value that it acts on, for its result."""
        calls = iter(formula.calls)
        return self._evaluate(formula, state, lambda _, value: answer(next(calls), value), **place)

    def try_out(self) -> None:
        """On arrays, which is how output is worked out."""
        state, place = self._sample()
        with locating_plugin_errors(), np.errstate(all="ignore"):
            for formula in self.formulas.values():
                self.replay(formula, state, lambda _, value: value, **place)

    def _evaluate(
        self, formula: Formula, state: State, apply: Any, spacings: Vector, weight: Data = None, hoop_strain: Data = 0.0
    ) -> Data:
        if isinstance(formula.of, Gradient):
            operations = (Operation("derivative", axis, formula.of) for axis in range(state.dimensions))
            return tuple(state.like(apply(operation, value) for value in state) for operation in operations)
        weight = 1.0 if not self.is_weighted else state[0] if weight is None else weight
        setting = QuantitySetting(apply, spacings, self._periodic, weight, [hoop_strain] * hoops_of(self.case))
        return evaluated(formula.of, state, self.case.gas, setting)

    def _trace(self) -> None:
        known: dict[Hashable, int] = {}

        def needs_of(values: Data) -> frozenset[int]:
            return frozenset(port.component for port in inputs_of(lambda: values) or () if port.array == RESULT)

        def apply(operation: Operation, value: Data) -> Data:
            key = (*operation[:2], operation.plugin and key_of(operation.plugin), digest([value]))
            if key not in known:
                known[key] = len(self.steps)
                self.steps.append(Step(operation, needs_of(value)))
            formula.calls.append(known[key])
            return Lane("input", data=Port(RESULT, known[key]))

        *widths, weight, strain = (Lane("input", data=Port("place", k)) for k in range(self.case.grid.dimensions + 2))
        state = symbolic_state(self.case.physics, "state")
        for formula in self.formulas.values():
            formula.needs = needs_of(self._evaluate(formula, state, apply, Vector(widths), weight, strain))

    def _count(self) -> None:
        """With no symbols to follow, each step may need all of its formula's earlier ones."""

        def apply(operation: Operation, value: Data) -> Data:
            self.steps.append(Step(operation, frozenset(formula.calls)))
            formula.calls.append(len(self.steps) - 1)
            return value

        self.steps.clear()
        state, place = self._sample()
        for formula in self.formulas.values():
            formula.calls.clear()
            self._evaluate(formula, state, apply, **place)
            formula.needs = frozenset(formula.calls)

    def _ordered(self) -> list[tuple[int, list[int]]]:
        left = {number for formula in self.formulas.values() for number in formula.needs}
        for number in reversed(range(len(self.steps))):
            left |= self.steps[number].needs if number in left else set()
        passes = []
        axes = cycle(range(self.case.grid.dimensions))
        while left:
            axis = next(axes)
            taken = sorted(n for n in left if self.steps[n].operation.axis == axis and not self.steps[n].needs & left)
            passes += [(axis, taken)] if taken else []
            left -= set(taken)
        return passes

    def slots(self) -> dict[int, int]:
        """The component of a field that holds each step's result. One that is no longer needed is used again."""
        kept = {number for formula in self.formulas.values() for number in formula.needs}
        slots: dict[int, int] = {}
        for k, (_, taken) in enumerate(self.passes):
            later_steps = [self.steps[number] for _, numbers in self.passes[k + 1 :] for number in numbers]
            later = {need for step in later_steps for need in step.needs}
            in_use = {slot for number, slot in slots.items() if number in kept | later}
            slots |= dict(zip(taken, (s for s in range(len(in_use) + len(taken)) if s not in in_use), strict=False))
        return slots

    def _parities(self, axis: int) -> tuple[Mapping[int, int], Mapping[Hashable, Sequence[int]]]:
        """For each step, and each value of each formula: 1 or -1 if that is its sign in a mirror image; otherwise 0."""
        state, place = self._sample()
        rng = np.random.default_rng(1)
        results = [points(rng.uniform(0.5, 1.5, (SAMPLES, 1))) for _ in self.steps]
        operands = dict[int, Data]()
        signs = dict[int, int]()
        outputs = dict[Hashable, list[int]]()

        def plain(number: int, value: Data) -> Data:
            operands[number] = value
            return results[number]

        def mirrored(number: int, value: Data) -> Data:
            kind, along, _ = self.steps[number].operation
            sign = _sign(operands[number], value)
            signs[number] = sign if along != axis else {"derivative": -sign, "filter": sign}.get(kind, 1)
            return (signs[number] or 0.7) * results[number]

        image = state.rotated(axis).mirrored().rotated(-axis)
        with np.errstate(all="ignore"), interpreting():
            for key, formula in self.formulas.items():
                pair = [flatten(self.replay(formula, *side, **place)) for side in ((state, plain), (image, mirrored))]
                outputs[key] = [*map(_sign, *pair)]
        return signs, outputs

    def _sample(self) -> tuple[State, dict[str, Any]]:
        quiet = self.case.physics.filler_state()
        rng = np.random.default_rng(0)
        state = quiet.like(points(rng.uniform(0.9, 1, (SAMPLES, 1)) * (part or 0.3)) for part in quiet)
        return state, {"spacings": Vector(map(np.float64, self.case.grid.spacing)), "hoop_strain": 0.1 * state[0]}


def _sign(value: Data, image: Data) -> int:
    pair = np.asarray(value, dtype=float), np.asarray(image, dtype=float)
    return next((sign for sign in (1, -1) if np.allclose(sign * pair[0], pair[1], 1e-9, 0, equal_nan=True)), 0)
