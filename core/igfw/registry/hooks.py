"""The pluggy hook through which packages offer plugins."""

from __future__ import annotations

from collections.abc import Iterable
from types import ModuleType

import pluggy

from igfw.registry.named import Named

PROJECT = "igfw"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def igfw_plugins() -> Iterable[type[Named]]:
    """The plugin classes that a module offers. A module without this hook offers the named ones that it defines."""
    raise NotImplementedError


class DefinedIn:
    """The hook for a module that has none."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    @hookimpl
    def igfw_plugins(self) -> list[type[Named]]:
        package = self._module.__name__
        classes = [
            value
            for value in vars(self._module).values()
            if isinstance(value, type) and issubclass(value, Named) and f"{value.__module__}.".startswith(f"{package}.")
        ]
        return [cls for cls in dict.fromkeys(classes) if "name" in vars(cls) or "name" in cls.model_fields]
