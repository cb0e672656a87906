"""Decides which loops a graph needs, over which cells, and what they leave in memory for each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .graph import UNIFORM, Node, certain_arguments
from .line import Scan
from .walk import post_order

LEAVES = UNIFORM | {"input", "table", "index", "scanned", "carry"}
Span = tuple[int, int]  # the cells from `low` up to `cells + high`


@dataclass
class Level:
    """One loop over cells. It computes and stores what later loops read, at this cell or a neighbour."""

    stored: list[Node] = field(default_factory=list)
    low: int = 0
    high: int = 0


class Phase:
    """The loops that lead to some roots without any scan between. Level 0 holds the roots, and runs last.

    Each node is computed as late as it can be; reading a neighbour's value pushes its computation a level earlier.
    So does a division or root that a branch depends on: in a loop of their own, their long latencies overlap.
    """

    def __init__(self, roots: Sequence[Node], span: Span) -> None:
        order = post_order(roots, _arguments)
        self.level: dict[Node, int] = dict.fromkeys(order, 0)
        certain = set(post_order(roots, lambda node: () if node.op in LEAVES else certain_arguments(node)))
        steering: dict[Node, int] = {}  # the level of the branch that waits for a node
        for node in reversed(order):
            if node.op in ("div", "sqrt") and node in certain and steering.get(node) == self.level[node]:
                self.level[node] += 1
            if node.op == "rarely":
                steering[node.args[0]] = self.level[node]
            for arg in _arguments(node):
                self.level[arg] = max(self.level[arg], self.level[node] + (node.op == "shift"))
                if steering.get(node) == self.level[node]:
                    steering[arg] = max(steering.get(arg, 0), self.level[node])
        for node in order:
            if node.op == "part":
                self.level[node] = self.level[node.args[0]]

        computed = [node for node in order if node.op not in LEAVES and node.op != "shift"]
        uses = [(root, 0) for root in roots] + [(arg, self.level[node]) for node in computed for arg in node.args]
        self.reads: list[tuple[Node, int, int]] = []  # what is read from memory, by which level, at which offset
        for used, level in dict.fromkeys(uses):
            source, offset = (used.args[0], used.data) if used.op == "shift" else (used, 0)
            if source.op in LEAVES or self.level[source] > level:
                self.reads.append((source, level, offset))

        self.levels: dict[int, Level] = {0: Level([], *span)}
        for source, level, offset in sorted(self.reads, key=lambda read: read[1]):
            if source.op not in LEAVES:
                low, high = self.levels[level].low + offset, self.levels[level].high + offset
                producer = self.levels.setdefault(self.level[source], Level([], low, high))
                producer.low, producer.high = min(producer.low, low), max(producer.high, high)
                if source not in producer.stored:
                    producer.stored.append(source)

    def is_loaded(self, node: Node, level: int) -> bool:
        return node.op in LEAVES or node.op == "shift" or self.level[node] > level

    def overhang(self) -> int:
        """How far past either end of the line these loops touch memory, needed or not."""
        spans = [(self.levels[level], offset) for _, level, offset in self.reads]
        return max((max(-loop.low - offset, loop.high + offset) for loop, offset in spans), default=0)

    def lag(self) -> int:
        """How many cells a stored value must outlive, when each loop runs its `high` cells ahead of level 0."""
        return max(
            (
                self.levels[self.level[source]].high - self.levels[level].high - offset
                for source, level, offset in self.reads
                if source.op not in LEAVES
            ),
            default=0,
        )


def _arguments(node: Node) -> Sequence[Node]:
    return () if node.op in LEAVES else node.args


def scan_rounds(roots: Sequence[Node]) -> list[list[Node]]:
    """The scans behind `roots`, in groups that can share a loop, which hides each one's latency."""
    turn: dict[Node, int] = {}
    rounds = defaultdict(list)
    for node in post_order(roots, lambda node: node.args):
        turn[node] = max((turn[arg] for arg in node.args), default=0)
        if node.op == "scan":
            turn[node] += 1 if (turn[node] % 2 == 1) == node.data.reverse else 2  # odd turns run forward
            rounds[turn[node]].append(node)
    return [rounds[key] for key in sorted(rounds)]


def scan_rows(scan: Node) -> list[tuple[Node, ...]]:
    """A scan's start, its inner row, its first rows and its last rows."""
    size = scan.data.carries
    return [scan.args[i : i + size] for i in range(0, len(scan.args), size)]


def needed_spans(roots: Sequence[Node], span: Span, scanned: Span) -> dict[Node, Span]:
    """The cells at which each node's value really reaches the roots, when scans cover `scanned`."""
    spans: dict[Node, Span] = {}

    def need(nodes: Iterable[Node], low: int, high: int) -> None:
        for node in nodes:
            before = spans.get(node, (low, high))
            spans[node] = min(before[0], low), max(before[1], high)

    need(roots, *span)
    for node in reversed(post_order(roots, lambda node: node.args)):
        low, high = spans[node]
        if node.op == "scan":
            form: Scan = node.data
            start, inner, *ends = scan_rows(node)
            need(start, 0, 0)
            need(inner, scanned[0] + form.first, scanned[1] - form.last)
            middle = -1000  # an end row says nothing about the other end of the line
            for i, row in enumerate(ends[: form.first]):
                need(row, scanned[0] + i, middle)
            for i, row in enumerate(ends[form.first :]):
                need(row, -middle, scanned[1] - i)
        else:
            offset = node.data if node.op == "shift" else 0
            need(node.args, low + offset, high + offset)
    return spans
