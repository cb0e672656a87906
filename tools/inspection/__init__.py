"""The group `inspection`: `igfw check`, which shows a case without running it."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("equations",)


@hookimpl
def igfw_commands() -> list[Any]:
    from . import commands

    return [commands.check]
