"""The group `figures`: everything that draws."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("analysis",)


@hookimpl
def igfw_commands() -> list[Any]:
    from . import commands

    return [commands.plot]


@hookimpl
def igfw_names() -> dict[str, str]:
    return {"igfw.plot": f"{__name__}.plot:plot", "igfw.internals.picture": f"{__name__}.picture:picture"}
