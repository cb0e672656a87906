"""Tidies a trace: equal work is done once, and products fuse with sums.

Signs are carried beside the nodes, so that `a - b` and `b - a` are one subtraction. That lets the two sides of a
face share their differences though the kernel is written for one. Every rewrite is exact, apart from the fusing,
which looks only at an addition's own operands: an expression gives the same bits wherever it stands.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from igfw.provisional import Data

from .elementary import EXPANSIONS
from .lane import MASK_OPS, Lane, number
from .walk import post_order

UNIFORM = frozenset({"const", "number", "per-line", "real-lane", "final"})
_COMMUTATIVE = frozenset({"add", "mul", "min", "max", "and", "or", "eq", "ne"})


@dataclass(eq=False, slots=True)
class Node:
    op: str
    args: tuple[Node, ...]
    data: Any
    rank: int

    @property
    def is_mask(self) -> bool:
        return self.op in MASK_OPS or (self.op == "shift" and self.args[0].is_mask)


Signed = tuple[bool, Node]  # whether the node is negated, and the node


def grouped(node: Node, groups: int) -> list[tuple[Node, ...]]:
    """A branch's or a loop's condition, then the rest of its arguments in equal groups."""
    size = (len(node.args) - 1) // groups
    return [node.args[:1], *(node.args[1 + i * size : 1 + (i + 1) * size] for i in range(groups))]


def certain_arguments(node: Node) -> Sequence[Node]:
    """The arguments that are computed whatever happens inside the node."""
    if node.op == "rarely":
        condition, _, usual = grouped(node, 2)
        return (*condition, *usual)
    return grouped(node, 3)[2] if node.op == "iterate" else node.args


def is_count(node: Node) -> bool:
    """Whether its values are whole numbers, whose sum is the same in any order."""
    if node.op in ("const", "select", "add", "mul", "max", "shift"):
        parts = node.args[node.op == "select" :]
        return all(map(is_count, parts)) if parts else node.data.is_integer() and abs(node.data) < 256
    return (
        node.op == "part"
        and node.args[0].op == "rarely"
        and all(is_count(group[node.data]) for group in grouped(node.args[0], 2)[1:])
    )


def digest(values: Iterable[Data]) -> str:
    """A hash of the arithmetic behind `values`, whatever source text it came from."""
    roots = [number(value) for value in values]
    order = post_order(roots, lambda lane: lane.args)
    place = {id(lane): i for i, lane in enumerate(order)}
    steps = [
        (lane.op, None if lane.op in ("carry", "table") else lane.data, [place[id(arg)] for arg in lane.args])
        for lane in order
    ]
    # Tables come from FFTs, whose last bits may differ between the machines of one campaign.
    tables = [[f"{x:.9f}" for x in memoryview(lane.data).cast("d")] for lane in order if lane.op == "table"]
    return hashlib.sha256(repr((steps, tables, [place[id(root)] for root in roots])).encode()).hexdigest()


def tidy(values: Iterable[Data]) -> list[Node]:
    graph = _Graph()
    return [graph.plain(value) for value in graph.translate([number(value) for value in values])]


class _Graph:
    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], Node] = {}

    def node(self, op: str, *args: Node, data: Any = None) -> Node:
        if op in _COMMUTATIVE:
            args = tuple(sorted(args, key=lambda arg: arg.rank))
        key = (op, args, data)
        if key not in self._nodes:
            self._nodes[key] = Node(op, args, data, len(self._nodes))
        return self._nodes[key]

    def plain(self, value: Signed) -> Node:
        negated, node = value
        if not negated or _is_zero(node):
            return node
        return self.node("const", data=-node.data) if node.op == "const" else self.node("neg", node)

    def translate(self, roots: Sequence[Lane]) -> list[Signed]:
        done: dict[int, Signed] = {}
        for lane in post_order(roots, lambda lane: lane.args):
            done[id(lane)] = self._translate(lane, [done[id(arg)] for arg in lane.args])
        return [done[id(root)] for root in roots]

    def _translate(self, lane: Lane, args: list[Signed]) -> Signed:
        op = lane.op
        if op in EXPANSIONS:
            return self.translate([EXPANSIONS[op](*(Lane("translated", data=arg) for arg in args))])[0]
        if op == "translated":
            return lane.data
        if op == "const":
            return lane.data < 0, self.node(op, data=abs(lane.data))
        if op == "neg":
            return not args[0][0], args[0][1]
        if op == "abs":
            return False, self.node(op, args[0][1])
        if op in ("mul", "div"):
            return args[0][0] != args[1][0], self.node(op, args[0][1], args[1][1])
        if op == "add":
            return self._sum(*args)
        if op == "rounded":
            return args[0][0], self.node(op, args[0][1]) if args[0][1].op == "mul" else args[0][1]
        if op == "shift":
            return args[0][0], self._shift(args[0][1], lane.data)
        if op in ("min", "max") and _all_negated(args):
            return True, self.node("max" if op == "min" else "min", args[0][1], args[1][1])
        if op in ("lt", "le") and _all_negated(args):
            return False, self.node(op, args[1][1], args[0][1])
        if op == "select" and _all_negated(args[1:]):
            return True, self.node(op, *(node for _, node in args))
        return False, self.node(op, *map(self.plain, args), data=lane.data)

    def _shift(self, node: Node, offset: int) -> Node:
        if node.op == "shift":
            node, offset = node.args[0], offset + node.data
        if node.op in UNIFORM or (offset == 0 and node.op in ("input", "scanned", "table")):
            return node
        return self.node("shift", node, data=offset)

    def _sum(self, a: Signed, b: Signed) -> Signed:
        products = [term for term in (b, a) if term[1].op == "mul"]
        if any(x[1].op == "shift" and x[1].args[0] is y[1] for x, y in ((a, b), (b, a))):
            products = []  # the sum of a value and its neighbour must not depend on the direction
        if len(products) == 2:
            # Fusing one of two like products would make a*b - a*b nonzero, and a*a + b*b depend on its order.
            products = [term for term in products if any(arg.op == "const" for arg in term[1].args)]
            products = products if a[1] is not b[1] else []
        if products:
            product, other = (b, a) if products[0] is b else (a, b)
            args = (*product[1].args, other[1])
            if product[0] == other[0]:
                return product[0], self.node("fma", *args)
            wanted, opposite = ("fnma", "fms") if product[0] else ("fms", "fnma")
            return self._either((wanted, args), (opposite, args))
        if a[0] == b[0]:
            return a[0], self.node("add", a[1], b[1])
        args = (b[1], a[1]) if a[0] else (a[1], b[1])
        return self._either(("sub", args), ("sub", args[::-1]))

    def _either(self, wanted: tuple[str, tuple[Node, ...]], opposite: tuple[str, tuple[Node, ...]]) -> Signed:
        known = self._nodes.get((*opposite, None))
        return (True, known) if known else (False, self.node(wanted[0], *wanted[1]))


def _is_zero(node: Node) -> bool:
    return node.op == "const" and node.data == 0


def _all_negated(args: list[Signed]) -> bool:
    return any(negated for negated, _ in args) and all(negated or _is_zero(node) for negated, node in args)
