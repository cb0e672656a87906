"""Writes the vector instructions for a graph's nodes."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from igfw_plugins.support.tracing.graph import UNIFORM, Node, certain_arguments, grouped
from igfw_plugins.support.tracing.walk import post_order

from .assembly import Index, IrFunction
from .llvm import c_function, target
from .reals import DOUBLE, Real
from .routine import Routine

Registers = dict[Node, str]

_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une", "min": "olt", "max": "ogt"}
_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "fma": "fmuladd"}
_ROUNDINGS = ("floor", "ceil", "trunc", "rint")
_HELD = UNIFORM | {"index", "table", "carry"}
_INTRINSICS |= {name: name for name in (*_ROUNDINGS, "copysign")}


class Simd:
    """Instructions on `width` numbers at a time, which unless `real` is given are of the function's own kind."""

    def __init__(self, function: IrFunction, width: int, real: Real | None = None) -> None:
        self.function = function
        self.width = width
        self.real = real or function.real
        kinds = self.real.name, "i1", f"i{self.real.bits}"
        self.floats, self.masks, self.integers = (f"<{width} x {kind}>" for kind in kinds)

    def constant(self, value: float) -> str:
        with np.errstate(over="ignore"):
            return f"splat ({self.real.name} 0x{struct.pack('>d', self.real.dtype.type(value)).hex()})"

    def spread(self, scalar: str) -> str:
        first = self.function.assign(f"insertelement {self.floats} poison, {self.real.name} {scalar}, i32 0")
        return self.function.shuffle(self.floats, first, first, [0] * self.width)

    def spread_from(self, pointer: str) -> str:
        return self.spread(self.function.load(self.real.name, pointer))

    def number(self, name: str) -> str:
        """One of the function's arguments, which are all doubles."""
        doubles = self.as_doubles()
        return self.converted(doubles.spread(self.function.argument(name, "double")), doubles)

    def as_doubles(self) -> Simd:
        return Simd(self.function, self.width, DOUBLE)

    def converted(self, value: str, source: Simd) -> str:
        if source.real == self.real:
            return value
        change = "fpext" if source.real.bits < self.real.bits else "fptrunc"
        return self.function.assign(f"{change} {source.floats} {value} to {self.floats}")

    def counting_from(self, start: Index, step: int = 1) -> str:
        kind = self.real.name
        first = self.spread(self.function.assign(f"sitofp i64 {start} to {kind}"))
        if not step:
            return first
        return self.operate("add", first, f"<{', '.join(f'{kind} {float(i * step)}' for i in range(self.width))}>")

    def load(self, pointer: str, is_mask: bool = False, afresh: bool = False) -> str:
        if not is_mask:
            return self.function.load(self.floats, pointer, afresh)
        bits = self.function.load(self.integers, pointer, afresh)
        return self.function.assign(f"icmp slt {self.integers} {bits}, zeroinitializer")

    def store(self, value: str, pointer: str, is_mask: bool = False) -> None:
        if is_mask:
            value = self.function.assign(f"sext {self.masks} {value} to {self.integers}")
        self.function.store(self.integers if is_mask else self.floats, value, pointer)

    def any(self, condition: str) -> str:
        return self.function.call("i1", f"llvm.vector.reduce.or.v{self.width}i1", (self.masks, condition))

    def transpose(self, rows: Sequence[str]) -> list[str]:
        rows = list(rows)
        width = self.width
        step = 1
        while step < width:
            low = [width + k - step if k & step else k for k in range(width)]
            high = [width + k if k & step else k + step for k in range(width)]
            for i in range(width):
                if not i & step:
                    pair = rows[i], rows[i + step]
                    rows[i], rows[i + step] = (
                        self.function.shuffle(self.floats, *pair, picks) for picks in (low, high)
                    )
            step *= 2
        return rows

    def operate(self, op: str, *args: str) -> str:
        assign = self.function.assign
        floats = self.floats
        fraction = self.real.fraction_bits
        in_low_bits = 2.0**fraction + self.real.bias
        if op in _INSTRUCTIONS:
            return assign(f"{_INSTRUCTIONS[op]} {floats} {args[0]}, {args[1]}")
        if op in _COMPARISONS:
            test = assign(f"fcmp {_COMPARISONS[op]} {floats} {args[0]}, {args[1]}")
            return self.operate("select", test, *args) if op in ("min", "max") else test
        if op in _ROUNDINGS and not target().can_round:
            return self.library(op, *args)
        if op in _INTRINSICS:
            name = f"llvm.{_INTRINSICS[op]}.v{self.width}f{self.real.bits}"
            return self.function.call(floats, name, *((floats, arg) for arg in args))
        match op:
            case "fms":
                return self.operate("fma", args[0], args[1], self.operate("neg", args[2]))
            case "fnma":
                return self.operate("fma", self.operate("neg", args[0]), args[1], args[2])
            case "neg":
                return assign(f"fneg {floats} {args[0]}")
            case "select":
                return assign(f"select {self.masks} {args[0]}, {floats} {args[1]}, {floats} {args[2]}")
            case "and" | "or":
                return assign(f"{op} {self.masks} {args[0]}, {args[1]}")
            case "not":
                return assign(f"xor {self.masks} {args[0]}, splat (i1 true)")
            case "two-to":  # a whole number moves from the low bits of a float to its exponent
                biased = self.operate("add", args[0], self.constant(in_low_bits))
                return self._on_bits(biased, ("shl", fraction))
            case "exponent":  # and the reverse
                biased = self._on_bits(args[0], ("lshr", fraction), ("or", (self.real.bias + fraction) << fraction))
                return self.operate("sub", biased, self.constant(in_low_bits))
            case "rounded":
                return args[0]
        raise NotImplementedError(op)

    def library(self, name: str, *args: str) -> str:
        """A function of the C library, on each lane in turn."""
        if (doubles := self.as_doubles()).real != self.real:
            return self.converted(doubles.library(name, *(doubles.converted(arg, self) for arg in args)), doubles)
        function = self.function
        result = "poison"
        code = function.link(name, c_function(name))
        for lane in range(self.width):
            numbers = [function.assign(f"extractelement {self.floats} {arg}, i32 {lane}") for arg in args]
            value = function.assign(f"call double {code}({', '.join(f'double {x}' for x in numbers)})")
            result = function.assign(f"insertelement {self.floats} {result}, double {value}, i32 {lane}")
        return result

    def kernel(self, routine: Routine, args: Sequence[str], lanes: tuple[Index, Index]) -> list[str]:
        """A kernel's results. The other lanes get NaN: what they hold is no gas, and could keep a `while` going."""
        function = self.function
        doubles = self.as_doubles()
        pitch = target().width
        blocks = range(0, self.width, pitch)  # a kernel takes doubles, so a vector of floats makes two of its blocks
        block = Simd(function, min(self.width, pitch), DOUBLE)
        inputs, outputs = (function.variable("double", pitch * max(1, n)) for n in (len(args), routine.outputs))
        places = [function.offset(outputs, i * pitch, DOUBLE) for i in range(routine.outputs)]
        wide = [doubles.converted(arg, self) for arg in args]
        code = function.link(routine.name, routine.address)
        results = []
        for first in blocks:
            for i, value in enumerate(wide):
                part = function.shuffle(doubles.floats, value, value, range(first, first + block.width))
                block.store(part, function.offset(inputs, i * pitch, DOUBLE))
            for place in places:
                block.store(block.constant(math.nan), place)
            start = function.greatest(lanes[0] - first, 0)
            stop = function.least(lanes[1] - first, block.width)
            function.do(f"call void {code}(ptr {inputs}, ptr {outputs}, i64 {start}, i64 {stop}, i64 1)")
            results.append([block.load(place) for place in places])
        joined = (
            function.shuffle(block.floats, halves[0], halves[-1], range(self.width))
            for halves in zip(*results, strict=True)
        )
        return [self.converted(value, doubles) for value in joined]

    def _on_bits(self, value: str, *steps: tuple[str, int]) -> str:
        bits = self.function.assign(f"bitcast {self.floats} {value} to {self.integers}")
        for op, operand in steps:
            bits = self.function.assign(f"{op} {self.integers} {bits}, splat (i{self.real.bits} {operand})")
        return self.function.assign(f"bitcast {self.integers} {bits} to {self.floats}")


class Evaluator:
    """Computes nodes at one point of a loop. `fetch` loads those for which `in_memory` holds.

    `live` gives the range of lanes in which a node's value is needed.
    """

    def __init__(
        self,
        simd: Simd,
        in_memory: Callable[[Node], bool],
        fetch: Callable[[Node], str],
        live: Callable[[Node], tuple[Index, Index]],
    ) -> None:
        self._simd = simd
        self._in_memory = in_memory
        self._fetch = fetch
        self._live = live
        self._parts: dict[Node, list[str]] = {}
        self._fresh: set[Node] = set()

    def evaluate(
        self,
        roots: Iterable[Node],
        known: Registers | None = None,
        when_known: Callable[[Node, str], None] | None = None,
    ) -> list[str]:
        """`when_known` is given each root at once, so that it can be stored and need not keep a register."""
        roots = list(roots)
        known = {} if known is None else known
        order = post_order(roots, lambda node: self._children(node, known, certain=True))
        certain = set(order)
        waiting = set(roots) if when_known else set()

        def work_out(nodes: Iterable[Node]) -> None:
            for node in nodes:
                if node not in known and node.op in ("rarely", "iterate") and not self._in_memory(node):
                    # What is needed outside as well is computed first, and so only once.
                    inside = post_order(node.args, lambda inner: self._children(inner, known, certain=False))
                    work_out(inner for inner in inside if inner in certain)
                if node not in known:
                    known[node] = self._value(node, known)
                if when_known and node in waiting:
                    waiting.remove(node)
                    when_known(node, known[node])

        work_out(order)
        return [known[root] for root in roots]

    def _value(self, node: Node, known: Registers) -> str:
        if node.op == "const":
            return self._simd.constant(node.data)
        if self._in_memory(node):
            self._fresh.add(node)
            return self._fetch(node)
        if node.op == "part":
            return self._parts[node.args[0]][node.data]
        if node.op in ("rarely", "iterate"):
            self._fresh.clear()
            self._parts[node] = (self._branch if node.op == "rarely" else self._iterate)(node, known)
            self._fresh.clear()
            return ""
        args = [self._argument(arg, known) for arg in node.args]
        if node.op == "kernel":
            self._parts[node] = self._simd.kernel(node.data, args, self._live(node))
            return ""
        return self._simd.library(node.data, *args) if node.op == "library" else self._simd.operate(node.op, *args)

    def _argument(self, node: Node, known: Registers) -> str:
        """A value in memory is loaded again after each branch. Held across that, it would mostly be spilled."""
        if node not in self._fresh and node.op not in _HELD and self._in_memory(node):
            known[node] = self._value(node, known)
        return known[node]

    def _children(self, node: Node, known: Registers, certain: bool) -> Sequence[Node]:
        if node in known or self._in_memory(node):
            return ()
        return certain_arguments(node) if certain else node.args

    def _branch(self, node: Node, known: Registers) -> list[str]:
        simd = self._simd
        (condition,), rare, usual = grouped(node, 2)
        places = self._places([known[value] for value in usual])
        with simd.function.when(simd.any(known[condition])):
            for place, value, other in zip(places, self.evaluate(rare, dict(known)), usual, strict=True):
                simd.store(simd.operate("select", known[condition], value, known[other]), place)
        return [simd.load(place) for place in places]

    def _iterate(self, node: Node, known: Registers) -> list[str]:
        simd = self._simd
        function = self._simd.function
        (done,), carried, start, update = grouped(node, 3)
        places = self._places([known[value] for value in start])
        busy_place = function.variable(simd.integers)
        # What the other lanes hold is no gas, and could keep the loop going to its limit.
        lanes = simd.counting_from(0)
        first, stop = (simd.counting_from(end, step=0) for end in self._live(node))
        is_live = simd.operate("and", simd.operate("le", first, lanes), simd.operate("lt", lanes, stop))
        simd.store(is_live, busy_place, is_mask=True)
        with function.repeat() as after:
            with function.loop(0, node.data):
                busy = simd.load(busy_place, is_mask=True)
                old = [simd.load(place) for place in places]
                finished, *new = self.evaluate([done, *update], known | dict(zip(carried, old, strict=True)))
                for place, value, before in zip(places, new, old, strict=True):
                    simd.store(simd.operate("select", busy, value, before), place)
                busy = simd.operate("and", busy, simd.operate("not", finished))
                simd.store(busy, busy_place, is_mask=True)
                function.leave_unless(simd.any(busy), after)
            function.leave_unless("false", after)
        return [simd.load(place) for place in places]

    def _places(self, values: list[str]) -> list[str]:
        places = [self._simd.function.variable(self._simd.floats) for _ in values]
        for place, value in zip(places, values, strict=True):
            self._simd.store(value, place)
        return places
