"""The group `terminal`: what `igfw run` shows as a run starts, goes and ends."""

from __future__ import annotations

from typing import TYPE_CHECKING

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw.plugin import Observer
    from igfw.provisional import RunOptions


@hookimpl
def igfw_observers(options: RunOptions) -> list[Observer]:
    if not (options.display and options.is_run):
        return []
    from .display import RunDisplay

    return [RunDisplay.model_construct()]
