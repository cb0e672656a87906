"""Scans that are linear in what they carry, worked out at all the cells of a line at once.

A GPU starts a kernel for each row of a loop, and has only one thread for each line to give it. But a line solve with
constant weights is a recurrence x[i] = A[i] x[i - 1] + b[i], whose matrices A are known beforehand. Putting it into
itself gives a sum over TAPS rows, and a recurrence of the same kind that strides over that many. A few
such rounds cover any line. In a compact scheme the products of the A die away below round-off after two.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax

from igfw_plugins.support.tracing.graph import Node

from .fusion import kept_in_memory

Array = Any
TAPS = 8


def carry_weights(
    inside: Sequence[Node], known: Mapping[Node, Array], carried: Collection[Node], results: Sequence[Node], rows: int
) -> np.ndarray | None:
    """The matrices A of a scan's step, on (row, result, carry); or None if it is not linear with known weights.

    `inside` are the step's nodes that depend on the `carried` ones, in order. `known` has the constants and
    tables that they read.
    """
    count = len(results)
    weights = {node: np.eye(count)[node.data] for node in carried}
    for node in inside:
        varying = [weights[arg] for arg in node.args if arg in weights]
        factors = [known[arg] for arg in node.args if arg in known]
        if node.op == "add":
            weights[node] = sum(varying)
        elif node.op == "neg":
            weights[node] = -varying[0]
        elif node.op == "mul" and factors:
            weights[node] = varying[0] * np.reshape(factors[0], (-1, 1))
        else:
            return None
    return np.stack([np.broadcast_to(weights.get(node, 0.0), (rows, count)) for node in results], axis=1)


class Recurrence:
    """It runs along the array axis `dim`, and with `reverse` from the last row to the first.

    `weights` are the A at each row, `pieces` the b for some runs of rows, and `start` the x before the march.
    """

    def __init__(
        self,
        weights: np.ndarray,
        pieces: Sequence[tuple[range, Sequence[Array]]],
        start: Sequence[Array],
        dim: int,
        reverse: bool,
    ) -> None:
        self._weights = weights[::-1] if reverse else weights
        """In the order of the march, as are all the matrices here."""
        self._dim = dim
        self._reverse = reverse
        self._offsets = self._joined(pieces)
        first_row = np.concatenate([self._weights[:1], np.zeros_like(self._weights[1:])])
        for j, k in np.argwhere(self._weights[0]):
            self._offsets[j] = self._offsets[j] + self._table(first_row[:, j, k]) * start[k]

    def at_every_row(self) -> list[Array]:
        """The x."""
        values = [*map(kept_in_memory, self._offsets)]
        leap = np.concatenate([np.zeros_like(self._weights[:1]), self._weights[1:]])  # the start is in the offsets
        negligible = self._negligible(values[0].dtype)
        stride = 1
        while (abs(leap) > negligible).any():
            terms = [[value] for value in values]
            product = leap
            for distance in range(stride, TAPS * stride, stride):
                for j, k in np.argwhere((abs(product) > negligible).any(axis=0)):
                    terms[j].append(self._table(product[:, j, k]) * self._upstream(values[k], distance))
                product = product @ _delayed(leap, distance)
            values = [kept_in_memory(reduce(lax.add, row[::-1])) if len(row) > 1 else row[0] for row in terms]
            leap = product
            stride *= TAPS
        return values

    def at_last_row(self) -> list[Array]:
        """The last x, as one weighted sum. A running total is often read nowhere else, and then needs no rounds."""
        offsets = self._offsets
        reach = np.empty_like(self._weights)
        reach[-1] = np.eye(len(offsets))
        for row in range(len(reach) - 1, 0, -1):
            reach[row - 1] = reach[row] @ self._weights[row]
        totals = [jnp.zeros((), offsets[0].dtype)] * len(offsets)
        for j, k in np.argwhere(reach.any(axis=0)):
            totals[j] += (self._table(reach[:, j, k]) * offsets[k]).sum(self._dim, keepdims=True)
        return totals

    def _joined(self, pieces: Sequence[tuple[range, Sequence[Array]]]) -> list[Array]:
        """Each b as one array, though a piece of it may be the same in all its rows, or on all lines."""
        shapes = (self._with_rows(np.shape(value) or (1, 1, 1), 1) for _, values in pieces for value in values)
        lines = jnp.broadcast_shapes(*shapes)
        filled = [[jnp.broadcast_to(b, self._with_rows(lines, len(rows))) for b in values] for rows, values in pieces]
        return [lax.concatenate(column, self._dim) for column in zip(*filled, strict=True)]

    def _with_rows(self, shape: Sequence[int], count: int) -> tuple[int, ...]:
        return tuple(count if dim == self._dim else size for dim, size in enumerate(shape))

    def _negligible(self, dtype: np.dtype) -> np.ndarray:
        """For each entry of a product of the A, the size below which it changes no digit."""
        sizes = np.maximum(abs(self._weights).max(axis=0), np.eye(self._weights.shape[1]))
        return np.asarray(np.finfo(dtype).eps / 16 * sizes)

    def _table(self, numbers: np.ndarray) -> np.ndarray:
        along_line = numbers[::-1] if self._reverse else numbers
        return along_line.reshape(self._with_rows((1, 1, 1), -1))

    def _upstream(self, values: Array, distance: int) -> Array:
        """At each row, the value so many rows earlier in the march, or 0 before its start."""
        margins = (-distance, distance, 0) if self._reverse else (distance, -distance, 0)
        padding = [margins if dim == self._dim else (0, 0, 0) for dim in range(3)]
        return lax.pad(values, jnp.zeros((), values.dtype), padding)


def _delayed(matrices: np.ndarray, distance: int) -> np.ndarray:
    """At each row, the matrix so many rows earlier, or 0 before the first."""
    return np.concatenate([np.zeros_like(matrices[:distance]), matrices[:-distance]])
