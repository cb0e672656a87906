"""Finds which of a scheme's parts its convection plugin calls, if that does not say."""

from __future__ import annotations

from typing import Any

from igfw.internals import scope
from igfw.plugin import Gas, Scheme, State
from igfw.provisional import Port
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.symbols import inputs_of, symbolic_line, symbolic_state


def parts_used(scheme: Scheme) -> set[str] | None:
    """None if the plugin cannot be traced."""
    watched: Any = _Watched(scheme)
    physics = scope().physics
    cells = State(Lane("input", data=Port("cells", i)) for i in range(4))
    gas = Gas()
    if (
        physics is not None and not physics.variable_layout.is_gas
    ):  # the plugin may be written for those equations alone
        cells = symbolic_state(physics, "cells")
        gas = physics.gas_along(0)
    line = symbolic_line(max(cells.dimensions, 1), scheme.ghosts)
    return None if inputs_of(lambda: scheme.convection.flux(cells, watched, line, gas)) is None else watched.read


class _Watched:
    """A scheme that notes what is read of it."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self.read = set[str]()

    def __getattr__(self, name: str) -> Any:
        self.read.add(name)
        return getattr(self._scheme, name)
