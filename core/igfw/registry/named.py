"""What the registry needs of a class: a kind, a name, and methods that the core can call."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar
from weakref import WeakSet

from ..errors import PluginError
from ..schema import Table
from ..tracebacks import location

API_VERSION = 1
_guards: WeakSet[Callable[..., Any]] = WeakSet()


class Named(Table):
    kind: ClassVar[str]
    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    citation: ClassVar[str] = ""
    api_version: ClassVar[int] = 1
    """The version of the plugin API that the plugin was written for."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """A subclass with a name of its own must not take over its base's other names."""
        super().__pydantic_init_subclass__(**options)
        if "name" in vars(cls) and "aliases" not in vars(cls):
            cls.aliases = ()

    @classmethod
    def verify(cls) -> None:
        """Refuse a class that the core could not use, saying how to mend it."""
        if not hasattr(cls, "kind"):
            problem = f"{cls.__name__} must derive from one kind of plugin, such as RiemannSolver"
            raise PluginError(f"{location(cls)}: {problem}")
        name = getattr(cls, "name", None)
        if not isinstance(name, str) or not name or set(name) & set(":,=") or name != name.strip():
            problem = f'{cls.__name__} needs a line such as name = "my-scheme", without : , or ='
            raise PluginError(f"{location(cls)}: {problem}")
        if cls.api_version != API_VERSION:
            mend = "Upgrade igfw" if cls.api_version > API_VERSION else "Upgrade the plugin"
            raise PluginError(
                f"{location(cls)}: {name!r} was written for version {cls.api_version} of the plugin API, "
                f"but this igfw offers version {API_VERSION}. {mend}"
            )
        # A kind that a package defines can have its plugins' methods checked too, by declaring `is_interface`.
        for base in cls.__mro__:
            if base.__module__.startswith("igfw.") or "is_interface" in vars(base):
                for method, wanted in vars(base).items():
                    if inspect.isfunction(wanted) and not method.startswith("_"):
                        _verify_method(cls, method, wanted)
                        _guard_result(cls, method, wanted)


def _verify_method(cls: type[Named], method: str, wanted: Any) -> None:
    parameters = list(inspect.signature(wanted).parameters)
    mend = f"def {method}({', '.join(parameters)})"
    if method in cls.__abstractmethods__:
        raise PluginError(f"{location(cls)}: {cls.__name__} lacks a method. Add `{mend}`")
    written = inspect.getattr_static(cls, method)
    try:
        inspect.signature(getattr(cls, method)).bind(*parameters[isinstance(written, staticmethod | classmethod) :])
    except TypeError:
        raise PluginError(
            f"{location(getattr(cls, method))}: `{method}` has the wrong arguments. Write `{mend}`"
        ) from None


def _guard_result(cls: type[Named], method: str, wanted: Any) -> None:
    """Give the class a version of a required method that refuses to return None."""
    written = inspect.getattr_static(cls, method)
    needs_result = getattr(wanted, "__isabstractmethod__", False) and wanted.__annotations__.get("return") != "None"
    if needs_result and inspect.isfunction(written) and written not in _guards:
        # It replaces the method where that is written, as a base may ask whether a subclass has overridden it.
        owner = next(base for base in cls.__mro__ if method in vars(base))
        guard = _refusing_none(written)
        _guards.add(guard)
        setattr(owner, method, guard)


def _refusing_none(function: Callable[..., Any]) -> Callable[..., Any]:
    """Further on, a forgotten `return` would show only as an error in igfw's own arithmetic."""

    @wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        result = function(*arguments, **options)
        if result is None:
            raise PluginError(f"{location(function)}: `{function.__name__}` gives no result. Is `return` missing?")
        return result

    return checked
