"""Compressible flow on Cartesian grids, where every numerical ingredient is a plugin.

This module, `igfw.plugin` and `igfw.testing` are the stable API. Plugins add names to them through a hook.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import VERSION as __version__
from .errors import IgfwError, InputError, PluginError, RunFailed
from .registry.groups import provided as _provided
from .registry.hooks import hookimpl

if TYPE_CHECKING:
    from ._names import *

# These are imported on first use, which keeps `igfw --help` quick.
_HOMES = {
    "Case": "case.model",
    "Simulation": "stepping.simulation",
    "register": "registry.finding",
}
_OWN = [*_HOMES, "IgfwError", "InputError", "PluginError", "RunFailed", "__version__", "hookimpl"]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return _provided(__name__, name, _OWN)


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))
