"""Symbols in place of a run's data, for the engines that trace."""

from __future__ import annotations

from igfw.provisional import Data, Port

from .lane import Lane

EDGES = ("low", "high")


class Tracing:
    """Gives a pass's formulas symbols in place of data."""

    def read(self, array: str, component: int) -> Data:
        return Lane("input", data=Port(array, component))

    def number(self, name: str) -> Data:
        return Lane("number", data=name)

    def on_edge(self, side: int, channel: int) -> Data:
        return Lane("per-line", data=Port(EDGES[side], channel))
