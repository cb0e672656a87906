"""The checks of `igfw plugins test`, for a plugin's own tests. They come from the group `authoring`."""

from typing import Any

from .registry.groups import provided


def __getattr__(name: str) -> Any:
    return provided(__name__, name, [])
