"""A `while` loop through which JAX can differentiate backwards, in little memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap


@custom_vmap
def anywhere(condition: Any) -> Any:
    """Whether it holds at any point, in any run of a `vmap`. So a branch on it stays a branch there."""
    return jnp.any(condition)


@anywhere.def_vmap
def _in_any_run(size: int, is_mapped: Any, condition: Any) -> tuple[Any, bool]:
    return anywhere(condition), False


def unless_idle(is_busy: Any, work: Callable[[Any], Any], carry: Any, recomputes: bool = True) -> Any:
    """`work(carry)`, or the carry itself if no point is busy. The way back may do the work again, and not store it."""
    work = jax.checkpoint(work, prevent_cse=False) if recomputes else work
    return lax.cond(anywhere(is_busy), work, lambda same: same, carry)


def bounded_loop(
    is_busy: Callable[[Any], Any],
    body: Callable[[Any], Any],
    carry: Any,
    limit: int,
    span: int,
    recomputes: bool = True,
) -> Any:
    """Call `body` at least `limit` times, but skip whole spans of calls once nothing is busy.

    The body must leave a carry that is not busy as it is. If it `recomputes`, the way back keeps only the carry at
    the start of each span, and what the body keeps within one.
    """

    def repeated(work: Callable[[Any], Any], count: int, first: Any) -> Any:
        return lax.scan(lambda current, _: (work(current), None), first, length=count)[0]

    def one_span(current: Any) -> Any:
        return unless_idle(is_busy(current), partial(repeated, body, span), current, recomputes)

    return repeated(body, limit, carry) if span >= limit else repeated(one_span, math.ceil(limit / span), carry)
