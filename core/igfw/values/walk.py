"""Walking a graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from ..errors import TraceError
from .lane import Lane

T = TypeVar("T")


def post_order(roots: Iterable[T], children: Callable[[T], Sequence[T]]) -> list[T]:
    """Everything reachable from `roots`, children first. Kernels can be deeper than Python's stack."""
    order: list[T] = []
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        item, expanded = stack.pop()
        if expanded:
            order.append(item)
        elif id(item) not in seen:
            seen.add(id(item))
            stack.append((item, True))
            stack.extend((child, False) for child in reversed(children(item)))
    return order


def refuse_neighbours(carried: Sequence[Lane], results: Iterable[Lane]) -> None:
    """What a loop carries exists at one cell at a time, so its step cannot look along the line for it."""
    dependent = {id(lane) for lane in carried}
    for lane in post_order(results, lambda lane: lane.args):
        if any(id(arg) in dependent for arg in lane.args):
            if lane.op in ("shift", "scan"):
                raise TraceError(
                    "the step of `iterate` or `scan` cannot shift or scan the value that it carries. "
                    "To iterate over a whole line, use a Python `for` loop with a fixed count"
                )
            dependent.add(id(lane))
