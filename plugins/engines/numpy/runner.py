"""Runs a pass uncompiled, on NumPy arrays, so that `print` and a debugger see real numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from igfw.internals import locating_plugin_errors
from igfw.provisional import Data, Field, Pass, line_order, points
from igfw_plugins.support.execution.arrays import ArrayLine, interpreting


class PlainPass:
    """Values have the axes (cell, line), with all of the grid's lines side by side."""

    def __init__(self, recipe: Pass, shape: Sequence[int]) -> None:
        planes, cells, lines = line_order(recipe.axis or 0)
        self._recipe = recipe
        self._order = (cells, planes, lines)
        self._shape = tuple(shape[dim] for dim in self._order)
        self._inside = slice(recipe.ghosts, recipe.ghosts + self._shape[0])
        self._padded_shape = (self._shape[0] + 2 * recipe.ghosts, self._shape[1] * self._shape[2])
        self.sums: list[str] = []
        self.peaks: list[str] = []

    def prepare(self) -> None:
        pass

    def __call__(self, fields: Mapping[str, Field], numbers: Mapping[str, float]) -> np.ndarray:
        recipe = self._recipe
        self._fields = fields
        self._numbers = {**recipe.constants, **numbers}
        line = ArrayLine(self._shape[0], recipe.ghosts, recipe.periodic, recipe.spacing)
        with np.errstate(all="ignore"), locating_plugin_errors(), interpreting():
            outcome = recipe.body(self, line, self._with_ghosts(recipe.gather(self)))
            for port, value in outcome.stores.items():
                fields[port.array].write(self._interior(value).transpose(np.argsort(self._order)), port.component)
            self.sums = list(outcome.sums)
            self.peaks = list(outcome.peaks)
            totals = [self._interior(value).sum(axis=0) for value in outcome.sums.values()]
            totals += [np.fmax.reduce(self._interior(value), axis=0, initial=0.0) for value in outcome.peaks.values()]
        return np.array(totals, dtype=float).reshape(-1, *self._shape[1:])

    def read(self, array: str, component: int) -> Data:
        values = self._fields[array].read(component).transpose(self._order).reshape(self._shape[0], -1)
        return points(np.pad(values, ((self._recipe.ghosts,) * 2, (0, 0)), mode="edge"))

    def number(self, name: str) -> Data:
        return np.float64(self._numbers.get(name, 0.0))

    def on_edge(self, side: int, channel: int) -> Data:
        return self._channel(side, channel)[0]

    def _channel(self, side: int, channel: int) -> np.ndarray:
        return points(self._recipe.edges[side].data.read(channel).transpose(1, 0, 2).reshape(self._recipe.ghosts, -1))

    def _interior(self, value: Data) -> np.ndarray:
        return np.broadcast_to(value, self._padded_shape)[self._inside].reshape(self._shape)

    def _with_ghosts(self, gathered: Sequence[Data]) -> list[np.ndarray]:
        recipe = self._recipe
        ghosts = self._recipe.ghosts
        padded = [points(np.array(value)) for value in gathered]
        if recipe.ghost:
            for edge in recipe.edges:
                # Seen from its own end, every line starts with its ghost cells.
                from_edge, mirrored = (
                    [w[::-1] if side else w for w in padded] for side in (edge.side, edge.side ^ edge.periodic)
                )
                values = recipe.ghost(
                    edge,
                    [w[ghosts : 2 * ghosts] for w in mirrored],
                    [w[ghosts : ghosts + 1] for w in from_edge],
                    lambda channel, side=edge.side: self._channel(side, channel),  # type: ignore[misc]
                )
                for w, value in zip(from_edge, values, strict=True):
                    w[ghosts - 1 :: -1] = value
        return padded
