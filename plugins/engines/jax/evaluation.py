"""Works a graph out on JAX arrays. They have the axes (z, y, x), any of which may be 1 long, or no axes at all."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from igfw_plugins.support.tracing.graph import Node, grouped
from igfw_plugins.support.tracing.line import Scan
from igfw_plugins.support.tracing.spans import scan_rounds, scan_rows
from igfw_plugins.support.tracing.walk import post_order

from .fusion import REARRANGING, kept_in_memory, worth_keeping
from .loops import bounded_loop, unless_idle
from .operations import KEEPS_FINITE, OPERATIONS, ZERO, matrix_times, through_kernel
from .recurrences import Recurrence, carry_weights

Array = Any
Values = dict[Node, Array]
_LEAVES = frozenset(
    {"const", "constants", "number", "input", "per-line", "index", "table", "scanned", "final", "carry"}
)
_SHORT_LOOP = 16


class Evaluation:
    """The lines run along the array axis `dim`.

    `fetch` gives the value of a number or a product's matrix, or of an input with the cell at which its array starts.
    `solves_at_once` says whether a linear scan is worked out at all its rows together, in place of a loop.
    """

    def __init__(
        self,
        fetch: Callable[[Node], tuple[Array, int]],
        solves_at_once: bool,
        dim: int,
        cells: int,
        ghosts: int = 0,
        periodic: bool = False,
    ) -> None:
        self._fetch = fetch
        self._dim = dim
        self._ghosts = ghosts
        self._periodic = periodic
        self._solves_at_once = solves_at_once
        self._cells = cells
        self._rows = range(cells) if periodic else range(-ghosts, cells + ghosts)
        self._scanned: dict[Node, Sequence[Array]] = {}
        self._final: dict[Node, Sequence[Array]] = {}
        self._outside: dict[Node, Sequence[Node]] = {}
        self._finite = set[Node]()
        self._constant = set[Node]()

    def of(self, roots: Sequence[Node]) -> list[Array]:
        """The values at the line's own cells."""
        for node in post_order(roots, lambda node: node.args):
            is_plain = node.op in KEEPS_FINITE or node.op in ("shift", "scan", "scanned", "final", *REARRANGING)
            if not node.args or node.is_mask or (is_plain and self._finite.issuperset(node.args)):
                self._finite.add(node)
            if node.op in ("const", "constants") or (node.op == "spread" and node.args[0].op == "const"):
                self._constant.add(node)
        for scans in scan_rounds(roots):
            alike = defaultdict(list)
            for scan in scans:
                if weights := self._linear_weights(scan):
                    self._solve_at_once(scan, weights)
                else:
                    alike[scan.data.first, scan.data.last].append(scan)
            for group in alike.values():
                self._scan(group)
        return self._over(roots, range(self._cells))

    def _over(self, roots: Sequence[Node], cells: range) -> list[Array]:
        """Each node is worked out only where it is needed, so nothing is made from values that do not exist."""
        order = post_order(roots, self._arguments)
        needed = dict.fromkeys(roots, cells)
        values = Values()
        for node in reversed(order):
            read = _moved(needed[node], node)
            for arg in self._arguments(node):
                before = needed.get(arg, read)
                needed[arg] = range(min(before.start, read.start), max(before.stop, read.stop))

        kept = worth_keeping([node for node in order if node.op not in _LEAVES], roots, self._arguments)

        def at(wanted: range, node: Node) -> Array:
            if node.op == "shift":
                return at(_moved(wanted, node), node.args[0])
            if node.op in _LEAVES:
                return self._leaf(node, wanted)
            return self._cut(values[node], needed[node].start, wanted)

        for node in order:
            if node.op not in _LEAVES and node.op != "shift":
                values[node] = self._apply(node, partial(at, needed[node]))
                if node in kept:
                    values[node] = kept_in_memory(values[node])
        return [at(cells, root) for root in roots]

    def _arguments(self, node: Node) -> Sequence[Node]:
        if node.op == "iterate":
            if node not in self._outside:
                done, carried, start, update = grouped(node, 3)
                self._outside[node] = [*start, *self._split([*done, *update], carried)[1]]
            return self._outside[node]
        return () if node.op in _LEAVES else node.args

    def _apply(self, node: Node, value_of: Callable[[Node], Array]) -> Array:
        """A node with several results gives a tuple."""
        args = [*map(value_of, self._arguments(node))]
        match node.op:
            case "part":
                return args[0][node.data]
            case "iterate":
                return self._iterate(node, dict(zip(self._arguments(node), args, strict=True)))
            case "product":
                return tuple(matrix_times(self._fetch(node)[0], jnp.stack(jnp.broadcast_arrays(*args))))
            case "kernel":
                return through_kernel(node.data, args)
            case op if op in REARRANGING:
                return jax.tree.map(partial(_rearranged, node), *args)
            case "mul" if self._finite.issuperset(node.args) or not self._constant.isdisjoint(node.args):
                return lax.mul(*args)
        return OPERATIONS[node.data if node.op == "library" else node.op](*args)

    def _leaf(self, node: Node, cells: range) -> Array:
        match node.op:
            case "const":
                return np.float64(node.data)
            case "constants":
                return np.reshape(node.data, (-1, 1, 1, 1))
            case "index":
                return self._along_line(np.array(cells, dtype=float))
            case "table":
                return self._along_line(np.frombuffer(node.data).take(np.array(cells) - self._rows.start, mode="wrap"))
            case "scanned":
                return self._cut(self._scanned[node.args[0]][node.data], -self._ghosts, cells)
            case "final":
                return self._final[node.args[0]][node.data]
        value, first = self._fetch(node)
        return self._cut(value, first, cells) if node.op == "input" else value

    def _along_line(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.reshape([-1 if dim == self._dim else 1 for dim in range(3)])

    def _cut(self, value: Array, first: int, cells: range) -> Array:
        """Part of an array that starts at the cell `first`. Beyond its ends the outermost cells are repeated."""
        if isinstance(value, tuple):
            return tuple(self._cut(part, first, cells) for part in value)
        dim = np.ndim(value) - 3 + self._dim
        if np.ndim(value) == 0 or (count := value.shape[dim]) == 1:
            return value
        start = cells.start - first
        stop = cells.stop - first
        if start < 0 or stop > count:
            return jnp.take(value, np.arange(start, stop).clip(0, count - 1), dim)
        return value if len(cells) == count else lax.slice_in_dim(value, start, stop, axis=dim)

    def _split(self, roots: Sequence[Node], carried: Collection[Node]) -> tuple[list[Node], list[Node]]:
        """The nodes of a loop's step that depend on what it carries, in order; and the others that those read."""
        inside = list[Node]()
        changing = set(carried)
        for node in post_order(roots, self._arguments):
            if not changing.isdisjoint(self._arguments(node)):
                inside.append(node)
                changing.add(node)
        read = [*roots, *(arg for node in inside for arg in self._arguments(node))]
        return inside, [node for node in dict.fromkeys(read) if node not in changing]

    def _step(self, inside: Iterable[Node], known: Mapping[Node, Array], roots: Iterable[Node]) -> list[Array]:
        values = dict(known)
        for node in inside:
            values[node] = self._apply(node, values.__getitem__)
        return [values[root] for root in roots]

    def _iterate(self, node: Node, outside: Values) -> tuple[Array, ...]:
        done, carried, start, update = grouped(node, 3)
        inside = self._split([*done, *update], carried)[0]
        limit = node.data
        shape = jnp.broadcast_shapes(*(np.shape(value) for value in outside.values() if np.ndim(value) == 3))

        def step(state: tuple[Array, Array, list[Array]]) -> tuple[Array, Array, list[Array]]:
            is_busy, count, old = state
            is_done, *new = self._step(inside, outside | dict(zip(carried, old, strict=True)), [*done, *update])
            kept = [jnp.where(is_busy, *pair) for pair in zip(new, old, strict=True)]
            return is_busy & ~jnp.asarray(is_done) & (count + 1 < limit), count + 1, kept

        first_values = [jnp.broadcast_to(outside[first], shape) for first in start]
        initial = jnp.full(shape, limit > 0), jnp.asarray(0), first_values
        span = max(_SHORT_LOOP, math.isqrt(limit))
        _, _, last_values = bounded_loop(
            lambda state: state[0], lambda state: unless_idle(state[0], step, state), initial, limit, span
        )
        return tuple(last_values)

    def _stretches(self, form: Scan) -> list[tuple[range, int]]:
        """A scan's rows from low to high, in runs that share a step. Each has that step's place in `scan_rows`."""
        rows = self._rows
        first = [(rows[i : i + 1], 2 + i) for i in range(form.first)]
        last = [(rows[len(rows) - 1 - i :][:1], 2 + form.first + i) for i in reversed(range(form.last))]
        return [*first, (rows[form.first : len(rows) - form.last], 1), *last]

    def _carries(self, scans: Sequence[Node]) -> set[Node]:
        return {node for node in post_order([a for scan in scans for a in scan.args], self._arguments) if _is_row(node)}

    def _linear_weights(self, scan: Node) -> list[np.ndarray]:
        """For each stretch, the weights of what the scan carries. There are none if it must be marched as a loop."""
        if not self._solves_at_once:
            return []
        carried = self._carries([scan])
        weights = []
        for cells, kind in self._stretches(scan.data):
            results = scan_rows(scan)[kind]
            inside, outside = self._split(results, carried)
            known = {node: self._leaf(node, cells) for node in outside if node.op in ("const", "table")}
            if (found := carry_weights(inside, known, carried, results, len(cells))) is None:
                return []
            weights.append(found)
        return weights

    def _solve_at_once(self, scan: Node, weights: Sequence[np.ndarray]) -> None:
        """What a step gives for a carry of 0 is the recurrence's offset."""
        carried = self._carries([scan])
        pieces = []
        for cells, kind in self._stretches(scan.data):
            results = scan_rows(scan)[kind]
            inside, outside = self._split(results, carried)
            known = dict(zip(outside, self._over(outside, cells), strict=True)) | dict.fromkeys(carried, ZERO)
            pieces.append((cells, self._step(inside, known, results)))
        start = self._over(scan_rows(scan)[0], self._rows[-1:] if scan.data.reverse else self._rows[:1])
        recurrence = Recurrence(np.concatenate(weights), pieces, start, self._dim, scan.data.reverse)
        self._scanned[scan] = [*map(self._padded, recurrence.at_every_row())]
        self._final[scan] = recurrence.at_last_row()

    def _scan(self, scans: Sequence[Node]) -> None:
        """Several that run the same way, and have the same numbers of end rows, share one loop."""
        form = scans[0].data
        rows = self._rows
        dim = self._dim
        steps = self._stretches(form)[:: -1 if form.reverse else 1]
        sizes = [scan.data.carries for scan in scans]
        carried = self._carries(scans)

        prepared = []
        for cells, kind in steps:
            parts = [self._split(scan_rows(scan)[kind], carried) for scan in scans]
            outside = list(dict.fromkeys(node for _, read in parts for node in read))
            prepared.append((cells, kind, parts, dict(zip(outside, self._over(outside, cells), strict=True))))
        start = self._over(
            [node for scan in scans for node in scan_rows(scan)[0]], rows[-1:] if form.reverse else rows[:1]
        )
        shapes = (np.shape(array) for array in (*start, *(v for *_, known in prepared for v in known.values())))
        shape = [*jnp.broadcast_shapes((1, 1, 1), *((*s[:dim], 1, *s[dim + 1 :]) for s in shapes if len(s) == 3))]

        def advance(kind: int, parts: Any, known: Values, carry: Sequence[Array]) -> list[Array]:
            new: list[Array] = []
            for scan, (inside, _) in zip(scans, parts, strict=True):
                previous = {node: carry[len(new) + node.data] for node in carried if node.data < scan.data.carries}
                new += self._step(inside, known | previous, scan_rows(scan)[kind])
            return [jnp.broadcast_to(value, shape) for value in new]

        carry = [jnp.broadcast_to(value, shape) for value in start]
        pieces = []
        for cells, kind, parts, known in prepared:
            carry, piece = self._march(partial(advance, kind, parts), known, carry, len(cells), form.reverse)
            pieces.append(piece)
        whole = [
            self._padded(lax.concatenate(stretches[:: -1 if form.reverse else 1], dim))
            for stretches in zip(*pieces, strict=True)
        ]
        for scan, stop, size in zip(scans, np.cumsum(sizes), sizes, strict=True):
            self._scanned[scan] = whole[stop - size : stop]
            self._final[scan] = carry[stop - size : stop]

    def _march(
        self, advance: Callable[..., list[Array]], known: Values, carry: list[Array], count: int, reverse: bool
    ) -> tuple[list[Array], list[Array]]:
        """The carry after some rows, and at each of them."""
        if count == 1:
            return (carry := advance(known, carry)), carry
        dim = self._dim
        varying = [node for node, value in known.items() if np.ndim(value) == 3 and value.shape[dim] > 1]

        def row(carry: list[Array], values: Sequence[Array]) -> tuple[list[Array], list[Array]]:
            carry = advance(
                known | {node: jnp.expand_dims(v, dim) for node, v in zip(varying, values, strict=True)}, carry
            )
            return carry, [jnp.squeeze(value, dim) for value in carry]

        carry, visited = lax.scan(row, carry, [jnp.moveaxis(known[node], dim, 0) for node in varying], count, reverse)
        return carry, [jnp.moveaxis(value, 0, dim) for value in visited]

    def _padded(self, rows: Array) -> Array:
        ghosts = [(self._ghosts,) * 2 if dim == self._dim else (0, 0) for dim in range(3)]
        return jnp.pad(rows, ghosts, mode="wrap") if self._periodic else rows


def _rearranged(node: Node, *pieces: Array) -> Array:
    """What leads into a batch, or out of one."""
    match node.op:
        case "spread":
            return lax.expand_dims(pieces[0], [0]) if np.ndim(pieces[0]) else pieces[0]
        case "row":
            return lax.index_in_dim(pieces[0], node.data[0], keepdims=False)
        case "rows":
            return lax.slice_in_dim(pieces[0], *node.data)
    shapes = [np.shape(piece) or (1, 1, 1, 1) for piece in pieces]
    shape = lax.broadcast_shapes(*(piece_shape[1:] for piece_shape in shapes))
    pairs = zip(pieces, shapes, strict=True)
    return lax.concatenate([jnp.broadcast_to(piece, (piece_shape[0], *shape)) for piece, piece_shape in pairs], 0)


def _moved(cells: range, node: Node) -> range:
    """The cells at which a node needs its arguments."""
    return range(cells.start + node.data, cells.stop + node.data) if node.op == "shift" else cells


def _is_row(node: Node) -> bool:
    """Whether it is what a scan carries, rather than an iteration."""
    return node.op == "carry" and isinstance(node.data, int)
