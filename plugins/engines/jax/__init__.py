"""The group `jax`: an engine that hands the traced graphs to JAX, which is imported only for a run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Simulation


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .engine import Jax

    return [Jax]


@hookimpl
def igfw_set_up(simulation: Simulation) -> None:
    from .engine import Jax

    engine = simulation.options.engine
    if isinstance(engine, Jax) and engine.precision == "single":
        from igfw_plugins.support.single.set_up import set_up_single_precision

        set_up_single_precision(simulation)
