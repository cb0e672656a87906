"""Runs a pass as one JAX function: gather, add the ghost cells, then the body."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import SingleDeviceSharding

from igfw.internals import locating_plugin_errors
from igfw.provisional import Pass, Port, line_order
from igfw_plugins.support.tracing.access import EDGES
from igfw_plugins.support.tracing.graph import Node
from igfw_plugins.support.tracing.passes import MIRROR, NEAREST, PADDED, TracedPass, traced_pass
from igfw_plugins.support.tracing.sites import noting_sites
from igfw_plugins.support.tracing.spans import check_reach, needed_spans
from igfw_plugins.support.tracing.walk import post_order

from .batching import Graph
from .devices import is_accelerator
from .evaluation import Array, Evaluation

_NAMED = ("number", "product")  # the second names a matrix of weights


class JaxPass:
    """Making one traces the pass, which finds the plugins' mistakes. `prepare` compiles it.

    With no `device`, it uses JAX's default one. `check_room` is told how many bytes of scratch the pass needs.
    """

    batches = False
    dtype: np.dtype = np.dtype(np.float64)

    def __init__(
        self,
        recipe: Pass,
        shape: Sequence[int],
        device: Any = None,
        check_room: Callable[[int], None] = lambda scratch_bytes: None,
    ) -> None:
        self._recipe = recipe
        self._shape = tuple(shape)
        self._device = device
        self._check_room = check_room
        self._solves_at_once = is_accelerator(device)
        self._order = line_order(recipe.axis or 0)
        self._dim = self._order[1]
        self._cells = shape[self._dim]
        self._sides: dict[str, Any] = dict(zip(EDGES, (edge.data for edge in recipe.edges), strict=False))
        with noting_sites() if self.batches else nullcontext():
            self._traced = traced_pass(recipe, self._cells)
        self.sums = list(self._traced.outcome.sums)
        self.peaks = list(self._traced.outcome.peaks)
        self._stores = list(self._traced.outcome.stores)
        self._constants: dict[str, Any] = {"spacing": recipe.spacing, "last_index": self._cells - 1}
        self._constants |= {**recipe.constants, **self._traced.inputs}
        self._compiled: Any = None
        self._plan(self._traced)

    def _plan(self, traced: TracedPass) -> None:
        """Make the graphs, and find the arrays and the numbers that they read."""
        recipe = self._recipe
        self._slots = list(traced.gathered)
        graphs = [Graph(values) for values in (traced.gathered.values(), traced.outcome.values(), *traced.ghosts)]
        nodes = post_order([root for graph in graphs for root in graph.roots], lambda node: node.args)
        scanned = (0, 0) if recipe.periodic else (-recipe.ghosts, recipe.ghosts)
        spans = [needed_spans(graph.roots, (0, 0), scanned) for graph in graphs]
        with locating_plugin_errors():
            check_reach(spans[1], recipe.ghosts)
        roots = map(Graph.batched, graphs, spans) if self.batches else (graph.roots for graph in graphs)
        self._gather, self._body, *self._ghosts = roots
        read = (node.data for node in nodes if node.op in ("input", "per-line"))
        self._ports = [port for port in dict.fromkeys(read) if port.array not in (PADDED, MIRROR, NEAREST)]
        self.numbers = list(dict.fromkeys(node.data for node in nodes if node.op in _NAMED))
        """The names of those that it reads."""

    def prepare(self) -> None:
        if self._compiled is None:
            self._compile()

    def _compile(self) -> None:
        def whole_pass(arrays: Sequence[Array], numbers: Array) -> tuple[list[Array], Array]:
            stored, totals = self.apply(arrays, list(numbers))
            return stored, jnp.array(totals)  # as one array, which reaches the host in one transfer

        sharding = None if self._device is None else SingleDeviceSharding(self._device)
        shapes = (self._sides[port.array].shape if port.array in EDGES else self._shape for port in self._ports)
        arrays = [jax.ShapeDtypeStruct(shape, self.dtype, sharding=sharding) for shape in shapes]
        with jax.enable_x64(True):
            function = jax.jit(whole_pass, out_shardings=sharding)
            self._compiled = function.lower(arrays, np.zeros(len(self.numbers), self.dtype)).compile()
        memory = self._compiled.memory_analysis()
        self._check_room(memory.temp_size_in_bytes + memory.output_size_in_bytes)

    def __call__(self, fields: Mapping[str, Any], numbers: Mapping[str, Any]) -> Any:
        sources = {**fields, **self._sides}
        given = {**self._constants, **numbers}
        stored, totals = self.run(
            [sources[port.array].component(port.component) for port in self._ports],
            [given.get(name, 0.0) for name in self.numbers],
        )
        for port, values in zip(self._stores, stored, strict=True):
            fields[port.array].replace(port.component, values)
        return totals

    def apply(self, arrays: Sequence[Array], numbers: Sequence[Array]) -> tuple[list[Array], list[Array]]:
        """What the pass stores, and each line's totals, from the arrays and the numbers that it reads."""
        # Without 64 bits, JAX takes the graph's constants for float32 too.
        with jax.enable_x64(self.dtype == np.float64):
            results = self._at_cells(arrays, numbers)
        first_sum = len(self._stores)
        first_peak = first_sum + len(self.sums)
        by_line = [jnp.transpose(values, self._order).astype(np.float64) for values in results]
        sums = [values.sum(axis=1) for values in by_line[first_sum:first_peak]]
        peaks = [jnp.where(values > 0, values, 0.0).max(axis=1) for values in by_line[first_peak:]]
        return results[:first_sum], sums + peaks

    def _at_cells(self, arrays: Sequence[Array], numbers: Sequence[Array]) -> list[Array]:
        """The values of the pass's outcome at every cell."""
        recipe = self._recipe
        named = dict(zip(self.numbers, numbers, strict=True))
        inputs = {
            port: (jnp.transpose(array, np.argsort(self._order)) if port.array in EDGES else array, 0)
            for port, array in zip(self._ports, arrays, strict=True)
        }

        def fetch(node: Node) -> tuple[Array, int]:
            if node.op == "per-line":
                return lax.slice_in_dim(inputs[node.data][0], 0, 1, axis=self._dim), 0
            return (named[node.data], 0) if node.op in _NAMED else inputs[node.data]

        evaluation = partial(Evaluation, fetch, self._solves_at_once, self._dim)
        cells = [jnp.broadcast_to(gathered, self._shape) for gathered in evaluation(self._cells).of(self._gather)]
        ends = []
        for side, roots in enumerate(self._ghosts):
            for slot, values in zip(self._slots, cells, strict=True):
                inputs[Port(MIRROR, slot)] = self._from_end(values, side ^ recipe.periodic, recipe.ghosts), 0
                inputs[Port(NEAREST, slot)] = self._from_end(values, side, 1), 0
            shape = [recipe.ghosts if dim == self._dim else count for dim, count in enumerate(self._shape)]
            ends.append([jnp.broadcast_to(ghost, shape) for ghost in evaluation(recipe.ghosts).of(roots)])
        for slot, values, *pair in zip(self._slots, cells, *ends, strict=True):
            whole = lax.concatenate([lax.rev(pair[0], [self._dim]), values, pair[1]], self._dim) if pair else values
            inputs[Port(PADDED, slot)] = whole, -recipe.ghosts

        results = evaluation(self._cells, recipe.ghosts, recipe.periodic).of(self._body)
        return [jnp.broadcast_to(values, self._shape) for values in results]

    def run(self, arrays: Sequence[Array], numbers: Sequence[Any]) -> tuple[list[Array], Any]:
        self.prepare()
        with jax.enable_x64(True):
            stored, totals = self._compiled(arrays, np.array(numbers, dtype=self.dtype))
        lines = self._shape[self._order[0]], self._shape[self._order[2]]
        # A pass with no totals is not waited for, so the device can work while the next one is handed over.
        return stored, np.asarray(totals) if totals.size else np.empty((0, *lines))

    def _from_end(self, values: Array, side: int, count: int) -> Array:
        """The outermost cells at one end, from there inwards."""
        if side:
            return lax.rev(lax.slice_in_dim(values, self._cells - count, None, axis=self._dim), [self._dim])
        return lax.slice_in_dim(values, 0, count, axis=self._dim)
