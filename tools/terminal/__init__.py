"""The group `terminal`: what `igfw run` shows as a run starts, goes and ends."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_observers(options: Any) -> list[Any]:
    if not (options.display and options.is_run):
        return []
    from .display import RunDisplay

    return [RunDisplay.model_construct()]
