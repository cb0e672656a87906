"""The group `inspection`: the commands that show cases without running them."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_commands() -> list[Any]:
    from . import commands

    return [commands.check, commands.cases]
