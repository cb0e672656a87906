from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from igfw.plugin import Engine
from igfw.provisional import ALL, Grid, Pass, Ranks, Region, Workspace
from igfw_plugins.support.execution.memory import HostWorkspace

from .runner import PlainPass


class Numpy(Engine):
    """Calls the formulas on NumPy arrays at every stage. It is slow, but `print` and a debugger see real numbers."""

    name = "numpy"
    traces = False

    def workspace(self, grid: Grid, ranks: Ranks, threads: int | None) -> Workspace:
        return NumpyWorkspace(grid, ranks)


class NumpyWorkspace(HostWorkspace):
    def field(self, components: int, shape: Sequence[int]) -> ArrayField:
        return ArrayField(components, shape)

    def runner(self, recipe: Pass, shape: Sequence[int]) -> PlainPass:
        return PlainPass(recipe, shape)


class ArrayField:
    def __init__(self, components: int, shape: Sequence[int]) -> None:
        self.components = components
        self.shape = tuple(shape)
        self._values = np.zeros((components, *shape))

    def read(self, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> np.ndarray:
        return np.array(self._values[components, *cells])

    def write(self, values: Any, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> None:
        self._values[components, *cells] = values

    def places(self, component: Any, z: Any, y: Any, x: Any) -> np.ndarray:
        return np.asarray(np.ravel_multi_index((component, z, y, x), self._values.shape))

    def take(self, places: np.ndarray) -> np.ndarray:
        return self._values.take(places)

    def put(self, places: np.ndarray, values: Any) -> None:
        self._values.put(places, values)
