"""Walking a graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


def post_order(roots: Iterable[T], children: Callable[[T], Sequence[T]]) -> list[T]:
    """Everything reachable from `roots`, children first. Kernels can be deeper than Python's stack."""
    order: list[T] = []
    seen: set[int] = set()
    path: list[T] = []
    waiting = [iter(list(roots))]
    while waiting:
        for item in waiting[-1]:
            if id(item) not in seen:
                seen.add(id(item))
                path.append(item)
                waiting.append(iter(children(item)))
                break
        else:
            waiting.pop()
            if path:
                order.append(path.pop())
    return order
