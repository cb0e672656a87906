from __future__ import annotations

from igfw.plugin import Engine
from igfw.provisional import Grid, Ranks, Workspace


class Native(Engine):
    """Compiles each pass into vectorised machine code, and runs it on several threads."""

    name = "native"

    def workspace(self, grid: Grid, ranks: Ranks, threads: int | None) -> Workspace:
        from .workspace import NativeWorkspace  # LLVM takes a while to load

        return NativeWorkspace(grid, ranks, threads)
