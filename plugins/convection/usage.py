"""Finds which of a scheme's parts its convection plugin calls, if that does not say."""

from __future__ import annotations

from typing import Any

from igfw.plugin import Gas, Scheme, State
from igfw.provisional import Port
from igfw_plugins.engines.tracing.lane import Lane
from igfw_plugins.engines.tracing.symbols import inputs_of, symbolic_line


def parts_used(scheme: Scheme) -> set[str] | None:
    """None if the plugin cannot be traced."""
    watched: Any = _Watched(scheme)
    cells, line = State(Lane("input", data=Port("cells", i)) for i in range(4)), symbolic_line(2, scheme.ghosts)
    return None if inputs_of(lambda: scheme.convection.flux(cells, watched, line, Gas())) is None else watched.read


class _Watched:
    """A scheme that notes what is read of it."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self.read = scheme, set[str]()

    def __getattr__(self, name: str) -> Any:
        self.read.add(name)
        return getattr(self._scheme, name)
