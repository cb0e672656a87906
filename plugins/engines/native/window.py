"""Where the levels of a joined loop keep what they hand on: a window that slides by one vector at each turn.

Each value has a stretch of the window as long as its life, and is written just where the next value's oldest has died.
So every address is one pointer plus a constant, and the window is small enough for the fastest cache.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from igfw_plugins.support.tracing.graph import Node

from .arithmetic import Simd
from .assembly import Index, Int
from .schedule import LoopPhase

TRAVEL = 256
"""The turns after which the window is copied back to its start. It is a power of two, and holds whole strips."""


class Window:
    def __init__(self, simd: Simd, phase: LoopPhase) -> None:
        self._simd = simd
        self._length = 0
        self._places = dict[Node, int]()
        lags = phase.lags()
        for number, level in phase.levels.items():
            for node in level.stored:
                self._length += lags[node] + 1
                self._places[node] = self._length - 1 - phase.lead(number)
        self._memory = simd.function.variable(simd.floats, self._length + TRAVEL)

    def addresses_from(self, turn: Int, first_turn: int) -> dict[Node, Callable[[Index], str]]:
        """At the start of a strip: for each value, its address as a function of its cell."""
        simd = self._simd
        function = self._simd.function
        travelled = (turn - first_turn) & (TRAVEL - 1)
        is_at_end = function.less(travelled, function.least(turn - first_turn, 1))  # back at 0, but not at first
        with function.when(is_at_end), function.loop(0, self._length) as place:
            simd.store(simd.load(self._vector(place + TRAVEL)), self._vector(place))
        origin = self._vector(travelled - turn)

        def address(place: int, cell: Index) -> str:
            return function.stepped(origin, cell, simd.width, place * simd.width)

        return {node: partial(address, place) for node, place in self._places.items()}

    def _vector(self, place: Int) -> str:
        return self._simd.function.offset(self._memory, place * self._simd.width)
