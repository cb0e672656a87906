"""Loads plugins from a Python file that the user names."""

from __future__ import annotations

import hashlib
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from igfw import InputError, PluginError
from igfw.internals import PYTHON, Group, classes_in, explain, registry, user_path

from .helpers import helpers_in, importing_from


def load_plugins(path: str | Path) -> list[type[Any]]:
    """Run the Python file at `path`, register the plugins that it defines, and return their classes.

    Cases can then use them by name, as after `--plugin FILE.py`. Loading the same file again replaces its plugins.
    Raises `PluginError` if the file fails, or defines neither a plugin nor a hook.
    """
    return load_file(user_path(path))


def sources_of(path: Path) -> dict[str, bytes]:
    """The text of a file that has been loaded, and that of the helpers beside it, by their paths from its folder."""
    return helpers_in(path.parent) | {path.name: registry().files[path]}


def load_file(path: Path, source: bytes | None = None) -> list[type[Any]]:
    """Run a Python file and add its plugins. `source` stands in for the file, which may be on another machine."""
    path = path.absolute()
    found = registry()
    try:
        source = path.read_bytes() if source is None else source
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}", "--plugin") from None
    module = ModuleType(f"igfw_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    registered = [entry for entry in found.loaded if entry.package == PYTHON]
    try:
        # Compiled from the text: Python's bytecode cache can miss an edit made within a second.
        with importing_from(path.parent):
            exec(compile(source, path, "exec"), vars(module))
        group = Group(module, str(path))
        found.groups.remove(str(path))
        found.groups.add(group)
        if found.groups.implements(group, "igfw_plugins"):
            offered = [offer for giver, offer in found.groups.offers("igfw_plugins") if giver is group]
        else:
            offered = classes_in(module)
    except (Exception, SystemExit) as error:
        raise PluginError(f"{path} failed to load: {explain(error)}") from None
    finally:
        # A `register` in the file must not add its plugin a second time.
        found.loaded = [entry for entry in found.loaded if entry.package != PYTHON] + registered
    if not offered and not any(hasattr(value, "igfw_impl") for value in vars(module).values()):
        raise PluginError(f'{path} defines no plugin: a class needs a base from igfw.plugin and name = "..."')
    found.loaded = [entry for entry in found.loaded if entry.package != str(path)]
    for plugin in offered:
        found.add(plugin, str(path))
    found.files[path] = source
    return offered
