"""igfw's built-in schemes. They arrive through the `igfw` entry point and use the public API, as anyone's do."""

import importlib
import pkgutil

from igfw.plugin import Plugin, hookimpl


@hookimpl
def igfw_plugins() -> list[type[Plugin]]:
    modules = [importlib.import_module(found.name) for found in pkgutil.walk_packages(__path__, f"{__name__}.")]
    return [
        value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, type) and value.__module__ == module.__name__ and "name" in vars(value)
    ]
