"""Finds the line of the plugin that caused an exception."""

from __future__ import annotations

import inspect
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import FrameType
from typing import Any

from .errors import IgfwError, PluginError, TraceError, Unsuited

BUILT_IN_PACKAGES = ("igfw_plugins", "igfw_tools")
_LIBRARIES = ("igfw", "numba", "numpy", "pydantic", "pluggy")


def is_library_module(name: str, file: str | None) -> bool:
    """Whether a module is igfw, one that it builds on, or Python's own. An author's may be called `wave` too."""
    top = name.partition(".")[0]
    return top in _LIBRARIES or (top in sys.stdlib_module_names and is_installed(file))


def is_installed(file: str | None) -> bool:
    """Whether a module's file is part of Python or of a package in its environment. A built-in module has none."""
    return file is None or os.path.realpath(file).startswith(_installed_folders())


@cache
def _installed_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[key] for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [os.path.dirname(os.__file__), os.path.join(sys.base_exec_prefix, "DLLs"), site.getusersitepackages()]
    return tuple(os.path.join(os.path.realpath(folder), "") for folder in folders)


def location(thing: Any) -> str:
    """The file and line where a class or function is written."""
    try:
        thing = inspect.unwrap(thing)
        return f"{inspect.getsourcefile(thing)}:{inspect.getsourcelines(thing)[1]}"
    except (OSError, TypeError):
        return str(getattr(thing, "__module__", "?"))


def explain(error: BaseException) -> str:
    """An exception in a line, with the innermost place that is not in igfw's core or a library that it calls."""
    if isinstance(error, PluginError):
        return str(error)
    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}: SyntaxError: {error.msg}"
    return f"{authors_line(error)}{type(error).__name__}: {error}".split("\n\nFor further information")[0]


def authors_line(error: BaseException) -> str:
    """`file:line: ` of the author's code where an exception arose; failing that, of a built-in plugin's method."""
    authors = []
    built_in = []
    for frame, line in traceback.walk_tb(error.__traceback__):
        place = f"{frame.f_code.co_filename}:{line}: "
        if _is_authors(frame):
            authors.append(place)
        elif _is_built_in(frame) and _plugin_of(frame) is not None:
            built_in.append(place)
    return (authors or built_in or [""])[-1]


def _is_built_in(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in BUILT_IN_PACKAGES


def _is_authors(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    return not _is_built_in(frame) and not is_library_module(module, frame.f_globals.get("__file__"))


def _plugin_of(frame: FrameType) -> Any:
    """The plugin whose method a frame is running, or None."""
    owner = frame.f_locals.get("self")
    return owner if hasattr(type(owner), "api_version") else None


def _running_plugin(error: BaseException) -> str:
    """Name the plugin that asked the equations for something that they lack."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    askers = [
        plugin
        for frame in frames
        if (plugin := _plugin_of(frame)) is not None and (plugin.kind != "equations" or _is_authors(frame))
    ]
    return f"the {askers[-1].kind} {askers[-1].name!r}" if askers else "an expression"


@contextmanager
def locating_plugin_errors() -> Iterator[None]:
    """Turn an exception from a plugin's formulas into a short message with the author's file and line."""
    try:
        yield
    except IgfwError:
        raise
    except Exception as error:
        place = authors_line(error)
        if isinstance(error, Unsuited):
            raise PluginError(f"{place}{_running_plugin(error)} {error}") from error
        if isinstance(error, TraceError):
            raise PluginError(f"{place}{error}") from error
        if type(error).__module__.startswith("numba") and "Lane" in str(error):
            raise PluginError(
                f"{place}a function under njit cannot take the symbols that igfw passes to formulas. Put @kernel "
                "above it"
            ) from error
        if place:
            raise PluginError(explain(error)) from error
        raise
