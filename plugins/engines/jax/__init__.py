"""The group `jax`: an engine that hands the traced graphs to JAX, which is imported only for a run."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .engine import Jax

    return [Jax]


@hookimpl
def igfw_observers(options: Any) -> list[Any]:
    from .engine import Jax

    if not (isinstance(options.engine, Jax) and options.engine.precision == "single"):
        return []
    from igfw_plugins.engines.single.observer import SinglePrecision

    return [SinglePrecision.model_construct()]
