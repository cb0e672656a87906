"""The group `numpy`: the plain engine."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .engine import Numpy

    return [Numpy]
