"""The order of a graph's scans, and the cells at which its values are needed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from igfw.internals import TraceError

from .graph import Node
from .line import Scan
from .walk import post_order

Span = tuple[int, int]  # the cells from `low` up to `cells + high`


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


def needed_spans(roots: Sequence[Node], span: Span, scanned: Span, is_piece: bool = False) -> dict[Node, Span]:
    """The cells at which each node's value really reaches the roots, when scans cover `scanned`.

    A piece of a line may lack its ends, and then has inner rows at all of its own cells.
    """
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
            need(inner * is_piece, 0, 0)
            middle = -1000  # an end row says nothing about the other end of the line
            for i, row in enumerate(ends[: form.first]):
                need(row, scanned[0] + i, middle)
            for i, row in enumerate(ends[form.first :]):
                need(row, -middle, scanned[1] - i)
        else:
            offset = node.data if node.op == "shift" else 0
            need(node.args, low + offset, high + offset)
    return spans


def check_reach(spans: Mapping[Node, Span], ghosts: int) -> None:
    """Refuse a graph that needs values from beyond the ghost cells."""
    read = [span for node, span in spans.items() if node.op in ("input", "scanned")]
    reach = max((max(-low, high) for low, high in read), default=0)
    if reach > ghosts:
        raise TraceError(
            f"the scheme reads {reach} cells past the end of the line, which has {ghosts} ghost cells. "
            "Raise the `reach` that the plugin declares, or give its line solve more end rows"
        )
