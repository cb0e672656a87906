"""What the registry needs of a class: a kind, a name, and methods that the core can call."""

from __future__ import annotations

import dis
import inspect
from itertools import pairwise
from typing import Any, ClassVar

from ..errors import PluginError
from ..schema import Table
from ..tracebacks import location

API_VERSION = 1


class Named(Table):
    kind: ClassVar[str]
    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    citation: ClassVar[str] = ""
    api_version: ClassVar[int] = 1
    """The version of the plugin API that the plugin was written for."""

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
        for base in (own for own in cls.__mro__ if own.__module__.startswith("igfw.") or "is_interface" in vars(own)):
            for method, wanted in vars(base).items():
                if inspect.isfunction(wanted) and not method.startswith("_"):
                    _verify_method(cls, method, wanted)


def _verify_method(cls: type[Named], method: str, wanted: Any) -> None:
    parameters = list(inspect.signature(wanted).parameters)
    mend = f"def {method}({', '.join(parameters)})"
    if method in cls.__abstractmethods__:
        raise PluginError(f"{location(cls)}: {cls.__name__} lacks a method. Add `{mend}`")
    written = inspect.getattr_static(cls, method)
    needs_result = getattr(wanted, "__isabstractmethod__", False) and wanted.__annotations__.get("return") != "None"
    if needs_result and inspect.isfunction(written) and _returns_nothing(written):
        raise PluginError(f"{location(written)}: `{method}` gives no result. Is `return` missing?")
    try:
        inspect.signature(getattr(cls, method)).bind(*parameters[isinstance(written, staticmethod | classmethod) :])
    except TypeError:
        raise PluginError(
            f"{location(getattr(cls, method))}: `{method}` has the wrong arguments. Write `{mend}`"
        ) from None


def _returns_nothing(function: Any) -> bool:
    pairs = pairwise(dis.get_instructions(function))
    sources = [now if now.opname == "RETURN_CONST" else before for before, now in pairs if "RETURN_" in now.opname]
    return bool(sources) and all(source.opname.endswith("_CONST") and source.argval is None for source in sources)
