"""The group `native`: the compiler, its threads, and numba for kernels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Simulation


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .engine import Native

    return [Native]


@hookimpl
def igfw_names() -> dict[str, str]:
    return {
        "igfw.internals.compile_kernel": f"{__name__}.routine:routine",
        "igfw.internals.compiler_target": f"{__name__}.llvm:target",
    }


@hookimpl
def igfw_set_up(simulation: Simulation) -> None:
    from .engine import Native

    engine = simulation.options.engine
    if isinstance(engine, Native) and engine.precision == "single":
        from igfw_plugins.support.single.set_up import set_up_single_precision

        set_up_single_precision(simulation)
