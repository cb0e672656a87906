"""The engine `jax` inside a trace: fields hold JAX's tracers, and what a pass reports is `Varying`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from igfw.provisional import ALL, Executor, Grid, Pass, Ranks, Region, Report, Runner, Totals
from igfw_plugins.engines.jax.engine import Jax
from igfw_plugins.engines.jax.field import JaxField
from igfw_plugins.engines.jax.operations import OPERATIONS
from igfw_plugins.engines.jax.runner import JaxPass
from igfw_plugins.engines.jax.workspace import JaxWorkspace

from .varying import Varying, traced


class TracedField(JaxField):
    def component(self, number: int) -> Any:
        return self.parts[number]

    def read(self, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> Any:
        if self._is_plain():
            return super().read(components, cells)
        return _of_the_flow(jnp.stack(self.parts)[components, *cells])

    def write(self, values: Any, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> None:
        numbers = np.atleast_1d(np.arange(self.components)[components])
        if not isinstance(values, Varying) and self._is_plain():
            self.parts = [np.array(part) if number in numbers else part for number, part in enumerate(self.parts)]
            return super().write(values, components, cells)
        shape = np.broadcast_to(0.0, self.shape)[cells].shape
        for number, given in zip(numbers, jnp.broadcast_to(traced(values), (len(numbers), *shape)), strict=True):
            new = given.astype(float)
            self.parts[number] = new if shape == self.shape else jnp.asarray(self.parts[number]).at[cells].set(new)

    def take(self, places: np.ndarray) -> Any:
        return super().take(places) if self._is_plain() else _of_the_flow(jnp.stack(self.parts).ravel()[places])

    def _is_plain(self) -> bool:
        return all(isinstance(part, np.ndarray) for part in self.parts)


class Lines(list[Any]):
    """A pass's totals for each line. They stay apart, so that JAX can leave out those that nothing reads."""

    def __getitem__(self, index: Any) -> Any:
        return Lines(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)

    def max(self, axis: Any) -> Varying:
        return _of_the_flow(jnp.stack([per_line.max() for per_line in self]))


class DifferentiablePass(JaxPass):
    batches = True

    @cached_property
    def _function(self) -> Any:
        """JAX goes over a loop's body several times, but over a function under `jit` only once."""
        return jax.jit(self.apply)

    def prepare(self) -> None:
        pass

    def run(self, arrays: Sequence[Any], numbers: Sequence[Any]) -> tuple[list[Any], Any]:
        stored, totals = self._function(arrays, [jnp.asarray(traced(number), float) for number in numbers])
        return stored, Lines(totals)


class TracedWorkspace(JaxWorkspace):
    def __init__(self, grid: Grid, ranks: Ranks) -> None:
        super().__init__(grid, ranks)
        self.fields = list[TracedField]()
        self.runners = list[DifferentiablePass]()

    def field(self, components: int, shape: Sequence[int]) -> TracedField:
        self.fields.append(TracedField(components, shape))
        return self.fields[-1]

    def runner(self, recipe: Pass, shape: Sequence[int]) -> DifferentiablePass:
        self.runners.append(DifferentiablePass(recipe, shape))
        return self.runners[-1]

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """What is written inside is then forgotten, as the values of a loop's body must not leave it."""
        before = [(field, list(field.parts)) for field in self.fields]
        try:
            yield
        finally:
            for field, parts in before:
                field.parts = parts


class TracedEngine(Jax):
    def workspace(self, grid: Grid, ranks: Ranks, threads: int | None) -> TracedWorkspace:
        return TracedWorkspace(grid, ranks)


class TracedExecutor(Executor):
    workspace: TracedWorkspace

    def report(self, reports: Sequence[tuple[Runner, Any]]) -> Report:
        sums = dict[str, list[Any]]()
        peaks = dict[str, list[Any]]()
        for runner, lines in reports:
            for k, (name, per_line) in enumerate(zip([*runner.sums, *runner.peaks], lines, strict=True)):
                (sums if k < len(runner.sums) else peaks).setdefault(name, []).append(per_line)
        return Report(
            {name: _of_the_flow(sum(per_line.sum() for per_line in found)) for name, found in sums.items()},
            {
                name: _of_the_flow(reduce(OPERATIONS["max"], (per_line.max() for per_line in found)))
                for name, found in peaks.items()
            },
            {},
        )

    def row_sums(self, runner: Runner, rows: Any, axis: int | None = None) -> Totals:
        return {name: _of_the_flow(row.sum()) for name, row in zip(runner.sums, rows, strict=True)}


def _of_the_flow(value: Any) -> Any:
    """Its usual value is 0. So code that branches on a count goes the way that it does when nothing is amiss."""
    return Varying(value, np.zeros(value.shape))
