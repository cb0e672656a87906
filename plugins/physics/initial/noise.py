"""Random numbers that depend on a seed and a counter alone, and so not on how the work is shared out."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from igfw import InputError
from igfw.provisional import Block, Expression

CELL = "#cell"  # the variable, which no expression can name, that holds the cell's number


@dataclass(frozen=True)
class Noise:
    """The function `noise(seed)` of expressions."""

    def check(self, arguments: list[Expression], allowed: Collection[str]) -> list[str]:
        if CELL not in allowed:
            raise InputError("noise can be used only in an initial state")
        is_constant = len(arguments) == 1 and not arguments[0].variables
        if not (is_constant and float(seed := arguments[0]()).is_integer() and abs(seed) < 2**53):
            raise InputError("noise takes one whole number, its seed, as in noise(1)")
        return [CELL]

    def __call__(self, arguments: list[Any], variables: Mapping[str, Any]) -> np.ndarray:
        return noise(int(arguments[0]), variables.get(CELL, 0))


def cell_numbers(block: Block) -> np.ndarray:
    """A number for each cell, which does not depend on the size of the grid."""
    bits = 64 // len(block.ranges)
    along = (np.array(cells, np.uint64) << np.uint64(axis * bits) for axis, cells in enumerate(block.ranges))
    return np.asarray(sum(numbers.reshape(-1, *[1] * axis) for axis, numbers in enumerate(along))).reshape(block.shape)


def noise(seed: int, counters: Any) -> np.ndarray:
    """Uniform on [-1, 1]. It is SplitMix64 (Steele, Lea and Flood, OOPSLA 2014), started at the hashed seed."""
    with np.errstate(over="ignore"):
        start = _scrambled(np.uint64(seed % 2**64) + np.uint64(1))
        bits = _scrambled(start + np.asarray(counters, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15))
    return np.asarray(((bits >> np.uint64(12)) + 0.5) * 2.0**-51 - 1)


def _scrambled(bits: Any) -> Any:
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))
