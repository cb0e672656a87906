from __future__ import annotations

from importlib.util import find_spec
from typing import Literal

from pydantic import NonNegativeInt

from igfw import Case, InputError
from igfw.plugin import Engine
from igfw.provisional import Grid, Ranks, Workspace
from igfw_plugins.support.tracing.symbols import convection_looks_across


class Jax(Engine):
    """Compiles the formulas with JAX, and keeps the fields on a GPU if JAX has one. It needs the extra `igfw[jax]`."""

    name = "jax"

    precision: Literal["double", "single"] = "double"
    """With `single`, the fields and the arithmetic are float32. Time, totals and files stay float64."""
    device: NonNegativeInt | None = None
    """The number of the JAX device to use. By default a machine's MPI ranks or study workers take them in turn."""

    def workspace(self, grid: Grid, ranks: Ranks, threads: int | None) -> Workspace:
        require_jax("engine")
        if threads not in (None, 1):
            raise InputError("has no effect with the engine jax, which chooses its own threads", "threads")
        from .devices import chosen_device
        from .workspace import JaxWorkspace, SingleJaxWorkspace

        kind = SingleJaxWorkspace if self.precision == "single" else JaxWorkspace
        return kind(grid, ranks, chosen_device(self.device, ranks))

    def needs_cross_derivatives(self, case: Case) -> bool:
        return convection_looks_across(case)


def require_jax(key: str) -> None:
    if find_spec("jax") is None:
        raise InputError("needs JAX, which is not installed. Install igfw with its extra: igfw[jax]", key)
