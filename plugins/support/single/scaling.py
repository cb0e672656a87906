"""Keeps a graph within the range of float32, whatever the case's units.

A density of 1e-24 can be stored, but its square cannot. So each value is held as a lane times a power of two, which is
worked out here from the sizes of the state. That is exact, and costs a product only where unlike sizes meet.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from igfw.provisional import Data
from igfw_plugins.support.tracing.lane import Lane, is_mask, number
from igfw_plugins.support.tracing.walk import post_order

SMALLEST = 2.0**-125
LARGEST = 2.0**127
SAFE = 60
"""A number between two to the minus this and two to this can be squared."""
NEAR = 20
"""And one within this can be raised to the sixth power."""
EPSILONS = (1e-90, 1e-35)
"""A constant in this range that is added to a value, or bounds it, is taken for a guard against dividing by zero."""
_COMPARISONS = ("lt", "le", "eq", "ne")
Exponent = int | None
"""None for a value that owes nothing to the state. It is held as it is, and takes the size of whatever it meets."""


class Scaled(NamedTuple):
    """The value lane * 2**exponent."""

    lane: Lane
    exponent: Exponent = None

    def held_at(self, exponent: Exponent) -> Lane:
        """The lane that stands for this value under another exponent."""
        lane = self.lane
        change = (self.exponent or 0) - (exponent or 0)
        if lane.op == "const":
            return _constant(lane.data, change)
        while change:  # the factor itself must be in range
            step = max(-2 * SAFE, min(change, 2 * SAFE))
            lane = lane * 2.0**step
            change = change - step
        return lane


def far_exponent(size: float) -> Exponent:
    """The exponent for an input such as a spacing of a parsec, or None if it is near enough to 1."""
    exponent = math.frexp(size)[1]
    return exponent // 4 * 4 if abs(exponent) > NEAR else None


def rescaled(values: Sequence[Data], read: Callable[[Lane], Scaled]) -> list[Scaled]:
    """The same values, given what `read` makes of each input and each named number."""
    roots = [*map(number, values)]
    order = post_order(roots, lambda lane: lane.args)
    carried = dict[int, Exponent]()
    for _ in range(4):  # what a loop carries has the size of its results, and loops may hold loops
        found = _Rescaling(order, read, carried, is_final=False).wanted
        if found == carried:
            break
        carried = found
    done = _Rescaling(order, read, carried, is_final=True).done
    return [done[id(root)] for root in roots]


class _Rescaling:
    def __init__(
        self, order: Sequence[Lane], read: Callable[[Lane], Scaled], carried: dict[int, Exponent], is_final: bool
    ) -> None:
        self._read = read
        self._carried = carried
        self._is_final = is_final
        self.done = dict[int, Scaled]()
        self.wanted = dict[int, Exponent]()
        self._parts: dict[int, list[Exponent]] = {}
        for lane in order:
            self.done[id(lane)] = self._of(lane, [self.done[id(arg)] for arg in lane.args])

    def _of(self, lane: Lane, args: list[Scaled]) -> Scaled:
        def like(parts: Sequence[Lane], exponent: Exponent = None) -> Scaled:
            return Scaled(Lane(lane.op, *parts, data=lane.data), exponent)

        match lane.op:
            case "input" | "number":
                return self._read(lane)
            case "table" if exponent := far_exponent(np.abs(values := np.frombuffer(lane.data)).max()):
                return Scaled(Lane(lane.op, data=np.ldexp(values, -exponent).tobytes()), exponent)
            case "carry":
                return Scaled(lane, self._carried.get(id(lane)))
            case _ if not args:
                return Scaled(lane)
            case "neg" | "abs" | "shift" | "rounded" | "copysign":
                return like([arg.lane for arg in args], args[0].exponent)
            case "part" | "scanned" | "final":
                exponents = self._parts.get(id(lane.args[0]))
                return like([args[0].lane], exponents[lane.data] if exponents else None)
            case "mul" | "div":
                (a, first), (b, second) = map(_as_factor, args)
                if (first is None and second is None) or (lane.op == "mul" and (_is_zero(a) or _is_zero(b))):
                    return like([a, b])
                return like([a, b], (first or 0) + (second or 0) * (1 if lane.op == "mul" else -1))
            case "add" | "min" | "max":
                exponent = _of_sum(args) if lane.op == "add" else _common(args)
                return like([_guarded(arg, exponent) for arg in args], exponent)
            case op if op in _COMPARISONS and any(_is_zero(arg.lane) for arg in args):
                return like([*map(self._same_sign, lane.args)])
            case op if op in _COMPARISONS:
                return like([arg.held_at(_common(args)) for arg in args])
            case "select":
                exponent = _common(args[1:])
                return like([args[0].lane, *(arg.held_at(exponent) for arg in args[1:])], exponent)
            case "sqrt" if args[0].exponent is not None:
                half = args[0].exponent // 2
                return like([args[0].held_at(2 * half)], half)
            case "log" if args[0].exponent:
                return Scaled(like([args[0].lane]).lane + args[0].exponent * math.log(2))
            case "pow" if args[0].exponent and args[1].lane.op == "const":
                whole, rest = divmod(args[0].exponent * args[1].lane.data, 1)
                return Scaled(like([arg.lane for arg in args]).lane * 2.0**rest, int(whole))
            case "rarely":
                count = len(args) // 2
                self._parts[id(lane)] = sizes = [_common(args[1 + i :: count]) for i in range(count)]
                return like([args[0].lane, *map(Scaled.held_at, args[1:], 2 * sizes)])
            case "iterate":
                count = len(args) // 3
                starts = args[1 + count : 1 + 2 * count]
                updates = args[1 + 2 * count :]
                wanted = [(b if a.exponent is None else a).exponent for a, b in zip(starts, updates, strict=True)]
                sizes = self._looped(lane, list(enumerate(lane.args[1 : 1 + count])), wanted)
                others = map(Scaled.held_at, starts + updates, 2 * sizes)
                return like([*(arg.lane for arg in args[: 1 + count]), *others])
            case "scan":
                count = lane.data.carries
                inside = post_order(lane.args, lambda node: () if node.op == "scan" else node.args)
                carries = [(node.data, node) for node in inside if node.op == "carry" and isinstance(node.data, int)]
                sizes = self._looped(lane, carries, [_common(args[i::count]) for i in range(count)])
                return like([arg.held_at(sizes[i % count]) for i, arg in enumerate(args)])
        return like([arg.lane if is_mask(arg.lane) else arg.held_at(None) for arg in args])

    def _looped(self, loop: Lane, carries: list[tuple[int, Lane]], wanted: list[Exponent]) -> list[Exponent]:
        """The exponents of what a loop carries. In the end they are those that its step has assumed."""
        sizes = list(wanted)
        for i, carry in carries:
            if wanted[i] is not None:
                self.wanted[id(carry)] = wanted[i]
            if self._is_final:
                sizes[i] = self._carried.get(id(carry))
        self._parts[id(loop)] = sizes
        return sizes

    def _same_sign(self, lane: Lane) -> Lane:
        """Whether any of several variables is positive does not depend on their sizes."""
        scaled = self.done[id(lane)]
        if lane.op in ("min", "max") and scaled.exponent is not None:
            return Lane(lane.op, *map(self._same_sign, lane.args))
        return scaled.held_at(scaled.exponent)


def _common(values: Sequence[Scaled]) -> Exponent:
    return max((value.exponent for value in values if value.exponent is not None), default=None)


def _is_zero(lane: Lane) -> bool:
    return lane.op == "const" and lane.data == 0


def _as_factor(value: Scaled) -> Scaled:
    """A constant such as a proton's mass gets an exponent of its own."""
    if value.lane.op == "const" and abs((parts := math.frexp(value.lane.data))[1]) > SAFE:
        return Scaled(number(parts[0]), parts[1])
    return value


def _of_sum(terms: Sequence[Scaled]) -> Exponent:
    """A constant may dwarf the other term, and then sets the size of the sum."""
    exponent = _common(terms)
    of_constants = [math.frexp(term.lane.data)[1] for term in terms if term.lane.op == "const" and term.lane.data]
    return of_constants[0] if of_constants and of_constants[0] > (exponent or 0) + SAFE else exponent


def _guarded(value: Scaled, exponent: Exponent) -> Lane:
    """An epsilon such as 1e-40 is raised until it can be squared."""
    lane = value.held_at(exponent)
    if lane.op == "const" and EPSILONS[0] < abs(value.lane.data) < EPSILONS[1]:
        return number(math.copysign(max(abs(lane.data), 2.0**-SAFE), lane.data))
    return lane


def _constant(value: float, change: int) -> Lane:
    """value * 2**change, or the nearest that float32 has, which is neither 0 nor infinite."""
    if not value or not math.isfinite(value):
        return number(value)
    fraction, exponent = math.frexp(abs(value))
    size = math.ldexp(fraction, min(exponent + change, 200))
    return number(math.copysign(min(max(size, SMALLEST), LARGEST), value))
