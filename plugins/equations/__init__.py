"""The group `equations`: Euler's equations for an ideal gas or a mixture, with any passive scalars."""

from typing import Any

from igfw.registry.hooks import hookimpl


@hookimpl
def igfw_observers(case: Any) -> list[Any]:
    if not case.fluids:
        return []
    from igfw_plugins.equations.mixture_limits import MixtureLimits, has_unlike_fluids

    return [MixtureLimits.model_construct()] * has_unlike_fluids(case)
