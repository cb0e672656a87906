"""The group `authoring`: the catalogue of plugins, their scaffolds and their checks."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("results", "sources")


@hookimpl
def igfw_commands() -> list[Any]:
    from . import commands

    return [commands.group]


@hookimpl
def igfw_names() -> dict[str, str]:
    return {
        f"igfw.testing.{name}": f"{__name__}.testing:{name}"
        for name in ("Check", "assert_plugin_passes", "check_plugin")
    }
