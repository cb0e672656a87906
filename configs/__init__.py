"""The group `cases`: the shipped cases. The campaigns and the stress tests lie beside them."""

from collections.abc import Callable
from pathlib import Path

from igfw import hookimpl

from .files import shipped


@hookimpl
def igfw_cases() -> list[Path]:
    return list(shipped().values())


@hookimpl
def igfw_commands() -> list[Callable[..., None]]:
    from .commands import cases

    return [cases]
