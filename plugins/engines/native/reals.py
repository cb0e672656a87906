"""The two kinds of floating-point number that the engine computes in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

CACHE_LINE = 64  # bytes, which is also the widest vector


class Real(NamedTuple):
    name: str
    """As LLVM calls it."""
    bits: int
    fraction_bits: int

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"float{self.bits}")

    @property
    def bias(self) -> int:
        """Of the exponent."""
        return (1 << (self.bits - self.fraction_bits - 2)) - 1

    @property
    def strip(self) -> int:
        """How many fill a cache line."""
        return 8 * CACHE_LINE // self.bits

    def lanes(self, doubles: int) -> int:
        """How many fill a vector that holds so many doubles."""
        return doubles * 64 // self.bits


DOUBLE = Real("double", 64, 52)
SINGLE = Real("float", 32, 23)
