"""The group `analysis`: what can be worked out from a stored run, and reference data to set beside it."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("exact", "results")


@hookimpl
def igfw_commands() -> list[Any]:
    from . import commands

    return [commands.export]


@hookimpl
def igfw_names() -> dict[str, str]:
    return {"igfw.export": f"{__name__}.export:export"}
