"""Refuses a case that would not fit in this machine's memory, before its fields are made."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rich import filesize

from igfw import InputError
from igfw.provisional import Grid, Ranks, Workspace

from .machine import allowed_cores, memory_available


class HostWorkspace(Workspace):
    """A workspace whose fields lie in the machine's own memory."""

    def __init__(self, grid: Grid, ranks: Ranks) -> None:
        self.grid = grid
        self._available = memory_available()
        self.neighbours: list[frozenset[int]] = getattr(ranks, "neighbours", None) or [allowed_cores()]
        """The cores that each rank on this machine may use."""

    def field_bytes(self, components: int, shape: Sequence[int]) -> int:
        return 8 * components * math.prod(shape)

    def reserve(self, sizes: Sequence[tuple[int, Sequence[int]]]) -> None:
        self.bytes_reserved += sum(self.field_bytes(*size) for size in sizes)
        if (needed := self.bytes_reserved * len(self.neighbours)) > self._available:
            problem = f"{self.grid.label} cells need {filesize.decimal(needed)} of memory"
            raise InputError(f"{problem}, but {filesize.decimal(self._available)} is available", "grid.cells")
