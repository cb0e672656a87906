"""The group `exact`: the table `[exact]`, and the errors in a run's summary."""

from typing import Any

from igfw.registry.hooks import hookimpl


@hookimpl
def igfw_observers(case: Any) -> list[Any]:
    from igfw_plugins.exact.errors import Errors

    return [Errors.model_construct()]
