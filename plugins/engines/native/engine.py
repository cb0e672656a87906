from __future__ import annotations

from typing import Literal

from igfw import Case
from igfw.plugin import Engine
from igfw.provisional import Grid, Ranks, Workspace
from igfw_plugins.support.tracing.symbols import convection_looks_across


class Native(Engine):
    """The default: compiles the formulas into vectorised machine code, and runs it on several threads."""

    name = "native"

    precision: Literal["double", "single"] = "double"
    """With `single`, the fields and the arithmetic are float32. Time, totals and files stay float64."""

    def workspace(self, grid: Grid, ranks: Ranks, threads: int | None) -> Workspace:
        from .workspace import NativeWorkspace  # LLVM takes a while to load

        return NativeWorkspace(grid, ranks, threads, is_single=self.precision == "single")

    def sharing_format(self) -> object:
        """Ranks can share their lines if this is the same on all of them."""
        from .llvm import target

        return self.precision, target().width

    def needs_cross_derivatives(self, case: Case) -> bool:
        return convection_looks_across(case)
