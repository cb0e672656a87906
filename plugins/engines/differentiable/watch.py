"""What must hold for a traced run to be the real one. It can be told only once the run has its numbers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

import jax.numpy as jnp

from igfw.internals import holding

_current: ContextVar[Watch] = ContextVar("watch")


class Watch:
    """A fault is the number, from 1, of the message of the first condition that has failed; and 0 if none has."""

    def __init__(self) -> None:
        self.messages: list[str] = []
        self.fault: Any = jnp.asarray(0)
        self.notices: dict[str, Any] = {}
        """Warnings that do not spoil the result, each with the condition under which it is given."""
        self.used: set[str] = set()
        """The free keys that have reached the run."""
        self._depth = 0

    def require(self, holds: Any, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)
        self.fault = jnp.where((self.fault == 0) & ~jnp.all(holds), self.messages.index(message) + 1, self.fault)

    def notice(self, applies: Any, message: str) -> None:
        if not self._depth:
            self.notices[message] = self.notices.get(message, False) | applies

    @contextmanager
    def in_loop(self, fault: Any) -> Iterator[None]:
        """While the body of a loop is traced. Its `fault` must leave in what the loop carries."""
        outer, self.fault, self._depth = self.fault, fault, self._depth + 1
        try:
            yield
        finally:
            self.fault, self._depth = outer, self._depth - 1


def watch() -> Watch:
    return _current.get()


def watching() -> AbstractContextManager[Watch]:
    return holding(_current, Watch())
