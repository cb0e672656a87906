"""Decides which loops a graph needs, over which cells, and what they leave in memory for each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from igfw_plugins.support.tracing.graph import UNIFORM, Node, certain_arguments
from igfw_plugins.support.tracing.passes import PADDED
from igfw_plugins.support.tracing.spans import Span
from igfw_plugins.support.tracing.walk import post_order

LEAVES = UNIFORM | {"input", "table", "index", "scanned", "carry"}
_SLOW = frozenset({"div", "sqrt"})
_BRANCHING = frozenset({"rarely", "iterate", "kernel", "part"})


@dataclass
class Level:
    """One loop over cells. It computes and stores what later loops read, at this cell or a neighbour."""

    stored: list[Node] = field(default_factory=list)
    low: int = 0
    high: int = 0


class LoopPhase:
    """The loops that lead to some roots without any scan between. Level 0 holds the roots, and runs last.

    Each node is computed as late as it can be; reading a neighbour's value pushes its computation a level earlier.
    So does a division or root that a branch or another of them depends on: nothing then waits for its long latency.
    Stores are the dearest simple instructions, so a node then moves back up to its arguments if that saves some.
    """

    def __init__(self, roots: Sequence[Node], span: Span, is_joined: bool = False) -> None:
        """If it `is_joined`, the levels share one loop. Only its own cell of a field is at hand in that."""
        order = post_order(roots, _arguments)
        certain = set(post_order(roots, lambda node: () if node.op in LEAVES else certain_arguments(node)))
        cut = _SLOW if is_joined else frozenset({"sqrt"})  # a level is dearer if it has a loop of its own
        self.level = _latest_levels(order, certain, _from_fields(order) if is_joined else set(), cut)
        self._invariant = _invariants(order)
        self._save_stores(order, {node for node in certain if not (is_joined and node.op in _SLOW)}, roots)

        computed = [node for node in order if _is_computed(node) and node not in self._invariant]
        uses = [(root, 0) for root in roots] + [(arg, self.level[node]) for node in computed for arg in node.args]
        self.reads: list[tuple[Node, int, int]] = []  # what is read from memory, by which level, at which offset
        for used, level in dict.fromkeys(uses):
            source, offset = (used.args[0], used.data) if used.op == "shift" else (used, 0)
            if self.is_loaded(source, level):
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
        return not _is_computed(node) or (self.level[node] > level and node not in self._invariant)

    def overhang(self) -> int:
        """How far past either end of the line these loops touch memory, needed or not."""
        spans = [(self.levels[level], offset) for _, level, offset in self.reads]
        return max((max(-loop.low - offset, loop.high + offset) for loop, offset in spans), default=0)

    def lead(self, level: int) -> int:
        """How many cells ahead of level 0 a level runs, when all share one loop.

        That is a cell more than the next level needs. So what it stores is read only a turn of the loop later, and the
        processor can overlap the divisions of one level with the arithmetic of the others.
        """
        return self.levels[level].high + level

    def lags(self) -> dict[Node, int]:
        """For how many turns of that loop each stored value must be kept."""
        lags: dict[Node, int] = {}
        for source, level, offset in self.reads:
            if source.op not in LEAVES:
                lag = self.lead(self.level[source]) - self.lead(level) - offset
                lags[source] = max(lag, lags.get(source, 0))
        return lags

    def _save_stores(self, order: Sequence[Node], movable: set[Node], roots: Sequence[Node]) -> None:
        level = self.level
        users = defaultdict(list)
        for node in order:
            for arg in _arguments(node):
                users[arg].append(node)

        def is_stored_only_for(user: Node, arg: Node) -> bool:
            return arg not in roots and all(other is user or level[other] == level[arg] for other in users[arg])

        for node in order:
            args = [arg for arg in _arguments(node) if arg not in self._invariant]
            is_movable = node in movable and node.op != "shift" and node.op not in _BRANCHING
            if is_movable and all(map(_is_computed, args)) and any(is_stored_only_for(node, arg) for arg in args):
                level[node] = min(level[arg] for arg in args)


def _latest_levels(
    order: Sequence[Node], certain: set[Node], pinned: set[Node], cut: frozenset[str]
) -> dict[Node, int]:
    level = dict.fromkeys(order, 0)
    steering: dict[Node, int] = {}  # the level of the branch that waits for a node
    feeding: dict[Node, int] = {}  # and that of the division or root
    for node in reversed(order):
        is_awaited = steering.get(node) == level[node] or (node.op in cut and feeding.get(node) == level[node])
        if node.op in _SLOW and node in certain and is_awaited and node not in pinned:
            level[node] += 1
        if node.op == "rarely":
            steering[node.args[0]] = level[node]
        for arg in _arguments(node):
            level[arg] = max(level[arg], level[node] + (node.op == "shift"))
            if (node.op in _SLOW and node in certain) or feeding.get(node) == level[node]:
                feeding[arg] = max(feeding.get(arg, 0), level[node])
            if steering.get(node) == level[node]:
                steering[arg] = max(steering.get(arg, 0), level[node])
    return {node: level[node.args[0] if node.op == "part" else node] for node in order}


def _from_fields(order: Sequence[Node]) -> set[Node]:
    found: set[Node] = set()
    for node in order:
        if (node.op == "input" and node.data.array != PADDED) or not found.isdisjoint(_arguments(node)):
            found.add(node)
    return found


def _invariants(order: Sequence[Node]) -> set[Node]:
    """What is the same all along a line. Each loop works these out for itself, and the compiler hoists them."""
    found: set[Node] = set()
    shifted = {node.args[0] for node in order if node.op == "shift"}  # these are always read from memory
    for node in order:
        is_plain = _is_computed(node) and node.op not in _BRANCHING and node not in shifted
        if node.op in UNIFORM or (is_plain and found.issuperset(node.args)):
            found.add(node)
    return found


def _is_computed(node: Node) -> bool:
    return node.op not in LEAVES and node.op != "shift"


def _arguments(node: Node) -> Sequence[Node]:
    return () if node.op in LEAVES else node.args
