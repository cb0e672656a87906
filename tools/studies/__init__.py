"""The group `studies`: compare, converge, spectrum, stress, tune and assess, with their reports."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("cases", "figures", "observers", "plugin-files")


@hookimpl
def igfw_commands() -> list[Any]:
    from . import commands

    return [commands.compare, commands.converge, commands.spectrum, commands.stress, commands.tune, commands.assess]


@hookimpl
def igfw_names() -> dict[str, str]:
    names = ("compare", "converge", "spectrum", "stress", "tune")
    functions = {f"igfw.{name}": f"{__name__}.{name}:{name}" for name in names}
    return functions | {"igfw.assess": f"{__name__}.assessment.study:assess"}
