"""What an engine needs of the ranks, to sweep along lines that several of them share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

if TYPE_CHECKING:
    from igfw.provisional import Ranks

T = TypeVar("T")


class Chain(Protocol):
    """The ranks that hold the same lines along an axis, from the low end. `ranks.chain(axis)` gives one, or None."""

    place: int
    """This rank's, from 0."""
    bounds: Sequence[int]
    """The first cell of each, and last the number of cells in a whole line."""

    def send(self, values: np.ndarray, place: int, tag: int) -> Any:
        """Start to send a contiguous array, which may be to this rank itself, and return the request."""

    def receive(self, values: np.ndarray, place: int, tag: int) -> Any:
        """Start to fill one. Messages with one tag arrive in the order in which they were sent."""

    def wait(self, requests: list[Any]) -> None:
        """Return once all of them have ended."""

    def everyone(self, value: T) -> list[T]:
        """Each member's value."""

    def shared_memory(self, size: int) -> list[np.ndarray] | None:
        """For each member, as many zero bytes as it asks for, which all can read. None if they share no memory."""


def chain_along(ranks: Ranks, axis: int | None) -> Chain | None:
    """None if this rank holds whole lines."""
    chain: Chain | None = ranks.chain(axis) if hasattr(ranks, "chain") else None
    return chain
