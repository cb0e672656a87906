"""What every plugin has: a name, options, and a few declarations."""

from __future__ import annotations

import dis
import inspect
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from ..errors import InputError, PluginError, brief
from ..schema import Table, spelling, under
from .notation import format_choice, parse_choice

if TYPE_CHECKING:
    from .scheme import Scheme

API_VERSION = 1


class Plugin(Table):
    """The base of all plugins. Options are pydantic fields; a docstring under a field describes it."""

    kind: ClassVar[str]
    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    citation: ClassVar[str] = ""
    api_version: ClassVar[int] = 1
    """The version of the plugin API that the plugin was written for."""

    def check(self, scheme: Scheme) -> str | None:
        """The reason why this plugin cannot work with the rest of `scheme`, if there is one."""
        return None

    def __str__(self) -> str:
        """The plugin as a flag would name it, with the options that differ from their defaults."""
        return format_choice(self.name, dict(self._changed_options()))

    @classmethod
    def choose(cls, choice: Any) -> Self:
        """The plugin of this kind that a name, a `name:option=value` string or a table asks for."""
        from .registry import registry

        if isinstance(choice, type) and issubclass(choice, cls):
            choice = choice()
        if isinstance(choice, cls):
            registry().adopt(type(choice))
            return choice
        options = dict(parse_choice(choice)) if isinstance(choice, str) else choice
        if not isinstance(options, Mapping):
            raise InputError(f"found {brief(choice)}; expected a name, or a table with `name` and options")
        names = [value for key, value in options.items() if spelling(key) == "name"]
        if len(names) != 1 or not isinstance(names[0], str):
            raise InputError(f"must be given, as one of: {', '.join(registry().names(cls.kind))}", "name")
        found = registry().find(cls.kind, names[0])
        if not issubclass(found, cls):
            raise InputError(f"{found.name!r} is not a {cls.__name__}")
        return found.read({key: value for key, value in options.items() if spelling(key) != "name"})

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        for name, field in cls.model_fields.items():
            kind = field.annotation
            if isinstance(kind, type) and issubclass(kind, Plugin) and (name in values or not field.is_required()):
                choice = values.get(name, field.default)
                if isinstance(choice, Mapping) and "name" not in choice and isinstance(field.default, str):
                    choice = {"name": field.default, **choice}
                with under(name):
                    values[name] = kind.choose(choice)
        return values

    def parts(self) -> Iterator[Plugin]:
        """This plugin and those that its options name."""
        yield self
        for _, value in self:
            if isinstance(value, Plugin):
                yield from value.parts()

    @model_serializer(mode="wrap")
    def _as_table(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        nested = {name: value.model_dump(exclude_none=True) for name, value in self if isinstance(value, Plugin)}
        return {"name": self.name, **serialize(self), **nested}

    def _changed_options(self) -> Iterator[tuple[str, Any]]:
        for name, value in self:
            default = type(self).model_fields[name].default
            if isinstance(value, Plugin):
                if value.name != default:
                    yield name, value.name
                yield from ((f"{name}.{key}", option) for key, option in value._changed_options())
            elif (plain := getattr(value, "source", value)) != default:
                yield name, plain

    @classmethod
    def verify(cls) -> None:
        """Refuse a class that the core could not use, saying how to mend it."""
        where = location(cls)
        if not hasattr(cls, "kind"):
            raise PluginError(f"{where}: {cls.__name__} must derive from one kind of plugin, such as RiemannSolver")
        name = getattr(cls, "name", None)
        if not isinstance(name, str) or not name or set(name) & set(":,=") or name != name.strip():
            raise PluginError(f'{where}: {cls.__name__} needs a line such as name = "my-scheme", without : , or =')
        if cls.api_version != API_VERSION:
            mend = "Upgrade igfw" if cls.api_version > API_VERSION else "Upgrade the plugin"
            raise PluginError(
                f"{where}: {name!r} was written for version {cls.api_version} of the plugin API, "
                f"but this igfw offers version {API_VERSION}. {mend}"
            )
        for base in (base for base in cls.__mro__ if base.__module__.startswith(__package__)):
            for method, wanted in vars(base).items():
                if inspect.isfunction(wanted) and not method.startswith("_"):
                    _verify_method(cls, method, wanted)


def _verify_method(cls: type[Plugin], method: str, wanted: Any) -> None:
    parameters = list(inspect.signature(wanted).parameters)
    mend = f"def {method}({', '.join(parameters)})"
    if method in cls.__abstractmethods__:
        raise PluginError(f"{location(cls)}: {cls.__name__} lacks a method. Add `{mend}`")
    written = inspect.getattr_static(cls, method)
    if getattr(wanted, "__isabstractmethod__", False) and inspect.isfunction(written) and _returns_nothing(written):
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


def location(thing: Any) -> str:
    """The file and line where a class or function is written."""
    try:
        return f"{inspect.getsourcefile(thing)}:{inspect.getsourcelines(thing)[1]}"
    except (OSError, TypeError):
        return str(getattr(thing, "__module__", "?"))


def part(default: str) -> Any:
    """The default of an option that holds another plugin, by name: `gradient: Gradient = part("cd4")`."""
    return Field(default)
