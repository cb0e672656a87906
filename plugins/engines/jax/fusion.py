"""Keeps XLA from working a value out again in each of the loops that read it.

On the CPU it gives every loop one result, and copies all cheap work into each loop that needs it. A limiter then
runs dozens of times over, and takes as long to compile. XLA removes its own `optimization_barrier` before that, and
flags cannot be set for a function that users will put inside their own `jit`. But it never copies a division.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from jax import lax

from igfw_plugins.support.tracing.graph import Node

from .operations import select

MOST_REPEATED = 4
"""The operations behind a value that has several uses, beyond which it is kept."""
REARRANGING = ("stack", "spread", "row", "rows")
_KEPT_ANYWAY = ("div", "sqrt", "iterate", "product", "kernel", "part")


def worth_keeping(
    order: Sequence[Node], roots: Sequence[Node], arguments: Callable[[Node], Sequence[Node]]
) -> set[Node]:
    """Those of some nodes, arguments first, that are read at a neighbour or are too dear to repeat."""
    uses = Counter([*roots, *(arg for node in order for arg in arguments(node))])
    shifted = set[Node]()
    kept = set[Node]()
    for node in reversed(order):
        if node.op == "shift" or (node in shifted and node.op in REARRANGING):
            shifted.update(node.args)
    behind: dict[Node, set[Node]] = {}
    for node in order:
        if node.op != "shift" and node.op not in _KEPT_ANYWAY:
            work = {node}.union(*(behind.get(arg, ()) for arg in arguments(node)))
            if node.op in REARRANGING:
                work.discard(node)
            if work and not node.is_mask and (node in shifted or (uses[node] > 1 and len(work) > MOST_REPEATED)):
                kept.add(node)
            else:
                behind[node] = work
    return kept


def kept_in_memory(value: Any) -> Any:
    """The value itself, divided by a 1 that XLA cannot see through. Its gradient is then kept in memory too."""
    if isinstance(value, tuple) or np.ndim(value) == 0 or value.dtype == bool:
        return value
    return lax.div(value, select(lax.eq(value, value), np.float64(1), np.float64(2)))
