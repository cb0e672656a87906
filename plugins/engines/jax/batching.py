"""Turns lanes into the graph that JAX is given. Work that is repeated for each variable or side is done at once.

XLA takes about as long to compile a loop over six stacked arrays as over one, and a gradient has so many loops that
compiling is most of what a user waits for. A plain run is faster without batches.

A batch has a further, first axis. These nodes lead into and out of one:

- `stack` joins single values and batches; `constants` is a stack of plain numbers;
- `spread` gives one value to every member;
- `rows` takes some members, and `row` one.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from igfw_plugins.support.tracing.graph import UNIFORM, Node
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.spans import Span
from igfw_plugins.support.tracing.walk import post_order

_ALONE = frozenset({"scan", "scanned", "final", "kernel", "shift"})
LEAST_RUN = 12
"""The batched operations that must follow from each other to be worth stacking their arguments."""


class Graph:
    """Equal work is done once. Unlike `tidy`, it changes no formula, so that like work stays alike."""

    def __init__(self, lanes: Iterable[Lane]) -> None:
        self._nodes: dict[Hashable, Node] = {}
        self._sites: dict[Node, int] = {}
        lanes = list(lanes)
        made = dict[int, Node]()
        for lane in post_order(lanes, _needed):
            node = made[id(lane)] = self._translated(lane, [made[id(arg)] for arg in _needed(lane)])
            self._sites.setdefault(node, getattr(lane, "site", 0))
        self.roots = [made[id(lane)] for lane in lanes]

    def batched(self, spans: Mapping[Node, Span]) -> list[Node]:
        """The roots, with batches behind them. `spans` are those of `needed_spans`."""
        new: dict[Node, Node] = {}
        for group in _paying(_groups(post_order(self.roots, lambda node: node.args), self._sites, spans)):
            if len(group) == 1:
                new[group[0]] = self._node(group[0].op, *(new[arg] for arg in group[0].args), data=group[0].data)
                continue
            group.sort(key=lambda node: _place([new[arg] for arg in node.args]))
            args = (
                self._stacked([new[arg] for arg in column]) for column in zip(*(n.args for n in group), strict=True)
            )
            batch = self._node(group[0].op, *args, data=group[0].data)
            new |= {node: self._node("row", batch, data=(i, len(group))) for i, node in enumerate(group)}
        return [new[root] for root in self.roots]

    def _node(self, op: str, *args: Node, data: Any = None) -> Node:
        key = (op, args, repr(data) if op == "const" else data)  # 0.0 equals -0.0
        return self._nodes.get(key) or self._nodes.setdefault(key, Node(op, args, data, len(self._nodes)))

    def _translated(self, lane: Lane, args: Sequence[Node]) -> Node:
        if lane.op == "part" and lane.args[0].op == "rarely":
            return self._node("select", *args)
        if lane.op == "rounded" or (lane.op == "shift" and (args[0].op in UNIFORM or not lane.data)):
            return args[0]
        if lane.op == "shift" and args[0].op == "shift":
            offset = lane.data + args[0].data
            return self._node("shift", args[0].args[0], data=offset) if offset else args[0].args[0]
        return self._node(lane.op, *args, data=lane.data)

    def _stacked(self, members: Sequence[Node]) -> Node:
        if len(set(members)) == 1:
            return self._node("spread", members[0])
        if all(node.op == "const" for node in members):
            return self._node("constants", data=tuple(node.data for node in members))
        if all(node.op == "shift" and node.data == members[0].data for node in members):
            return self._node("shift", self._stacked([node.args[0] for node in members]), data=members[0].data)
        runs: list[list[Node]] = []
        for node in members:
            last = runs[-1][-1] if runs else node
            if node.op == last.op == "row" and node.args == last.args and node.data[0] == last.data[0] + 1:
                runs[-1].append(node)
            else:
                runs.append([node])
        pieces = [self._run(run) for run in runs]
        return pieces[0] if len(pieces) == 1 else self._node("stack", *pieces)

    def _run(self, rows: Sequence[Node]) -> Node:
        if rows[0].op != "row":
            return self._node("spread", rows[0])
        first, count = rows[0].data
        batch = rows[0].args[0]
        return batch if len(rows) == count else self._node("rows", batch, data=(first, first + len(rows)))


def _needed(lane: Lane) -> Sequence[Lane]:
    """Both sides of `rarely` are always worked out here, so each of its parts is a `where`."""
    if lane.op == "part" and lane.args[0].op == "rarely":
        condition, *sides = lane.args[0].args
        return condition, sides[lane.data], sides[len(sides) // 2 + lane.data]
    return lane.args


def _place(args: Sequence[Node]) -> tuple[int, int]:
    """Members go in the order of the batches that they read, which can then be taken whole."""
    return next(((arg.args[0].rank, arg.data[0]) for arg in args if arg.op == "row"), (0, 0))


def _groups(order: Sequence[Node], sites: Mapping[Node, int], spans: Mapping[Node, Span]) -> list[list[Node]]:
    """All the nodes, in groups that can be worked out one after another."""
    kinds: dict[Node, Hashable] = {}
    depth = Counter[Node]()
    users = defaultdict(list)
    uniform = set[Node]()
    in_loop = set[Node]()
    for node in order:
        depth[node] = max((depth[arg] + 1 for arg in node.args if sites[arg] == sites[node]), default=0)
        for arg in set(node.args):
            users[arg].append(node)
        if node.op in UNIFORM or (node.args and uniform.issuperset(node.args)):
            uniform.add(node)
        if node.op == "carry" or (node.op != "scan" and not in_loop.isdisjoint(node.args)):
            in_loop.add(node)
        is_alone = not node.args or node.op in _ALONE or node in uniform or node in in_loop
        kinds[node] = node if is_alone else (sites[node], depth[node], node.op, node.data, spans[node])

    left = Counter(kinds.values())
    waiting = {node: len(set(node.args)) for node in order}
    ready: dict[Hashable, list[Node]] = {}
    whole: list[Hashable] = []

    def offer(node: Node) -> None:
        ready.setdefault(kinds[node], []).append(node)
        if len(ready[kinds[node]]) == left[kinds[node]]:
            whole.append(kinds[node])

    for node in order:
        if not node.args:
            offer(node)
    groups = []
    while ready:
        # Where a loop in the Python code feeds itself, some kind must go before all of its nodes are ready.
        kind = whole.pop() if whole else max(ready, key=lambda candidate: len(ready[candidate]) / left[candidate])
        groups.append(sorted(ready.pop(kind), key=lambda node: node.rank))
        left[kind] -= len(groups[-1])
        for user in (user for node in groups[-1] for user in users[node]):
            waiting[user] -= 1
            if not waiting[user]:
                offer(user)
    return groups


def _paying(groups: Sequence[list[Node]]) -> list[list[Node]]:
    """The groups, with those taken apart that are not among enough others."""
    number = {node: i for i, group in enumerate(groups) if len(group) > 1 for node in group}
    leader = list(range(len(groups)))

    def find(i: int) -> int:
        while leader[i] != i:
            i = leader[i]
        return i

    for i, group in enumerate(groups):
        if len(group) > 1:
            for column in zip(*(node.args for node in group), strict=True):
                sources = {number.get(arg.args[0] if arg.op == "shift" else arg) for arg in column}
                if len(sources) == 1 and (source := sources.pop()) is not None:
                    leader[find(i)] = find(source)
    sizes = Counter(map(find, range(len(groups))))
    paying = []
    for i, group in enumerate(groups):
        paying += [group] if sizes[find(i)] >= LEAST_RUN else [[node] for node in group]
    return paying
