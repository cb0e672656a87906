"""What every plugin has: a name, options, and a few declarations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from contextvars import ContextVar
from datetime import timedelta
from decimal import Decimal
from enum import Enum
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer
from pydantic_core import to_jsonable_python

from ..context import holding
from ..defaults import built_in
from ..errors import InputError, brief
from ..registry.finding import registry
from ..registry.named import Named
from ..registry.notation import as_table, format_choice, format_value, parse_choice
from ..schema import MAX_NESTING, STORED_NONE, spelling, under
from .state import State

if TYPE_CHECKING:
    from ..case.scheme import Scheme

Declared: TypeAlias = Any
"""What a plugin says of itself: a constant, or a property that works it out from the options."""
Gas: TypeAlias = Any
"""The case's `Equations`. Those of a gas also have its `gamma` and the rest of the table `[gas]`."""

_depth = ContextVar("depth", default=2)
"""How deep in a case the plugin lies that is being chosen. The outermost is a table within a table."""


class Plugin(Named):
    """The base class of every plugin. Derive from the class of one kind, such as `RiemannSolver`, and not from this.

    A plugin sets `name`, by which cases and flags choose it. It may also set `aliases`, a tuple of other names, and
    `citation`. Its options are pydantic fields, such as `steepness: float = 2.0`, and a docstring under a field
    describes that option.

    The methods that hold the mathematics are formulas: igfw calls them once on symbols, and compiles the arithmetic
    that it sees. So on flow data, write `where` in place of `if`, and `minimum` in place of `min`.

    A declaration such as `order` or `reach` is a class attribute, or a property if it depends on the options.
    """

    # These have no value here, so that a plugin is free to use the names for options of its own.
    central: ClassVar[Declared]
    """Set this to True if the plugin has no dissipation by design, so that its checks ask for none."""
    depends_on_units: ClassVar[Declared]
    """Set this to True if the plugin holds a constant with units by design, so that its checks allow that."""

    def caution(self, sizes: State) -> str | None:
        """Return a warning if the plugin may be unreliable in this flow, and otherwise None.

        `sizes` holds a typical magnitude of each variable. Override this if, say, a threshold assumes values near 1.
        The warning is shown after the plugin's name, so start with a verb, as for `check`.
        """
        return None

    def check(self, scheme: Scheme) -> str | None:
        """Return the reason why this plugin cannot work with the rest of the scheme, or None if it can.

        A reason refuses the case. The message is the plugin's name followed by the reason, so start with a verb, as in
        "needs a linear reconstruction".
        """
        return None

    def __str__(self) -> str:
        """The plugin as a flag would name it, with the options that differ from their defaults."""
        return format_choice(registry().name_of(type(self)), dict(self._changed_options()))

    @classmethod
    def choose(cls, choice: Any) -> Self:
        """Return the plugin of this kind that `choice` asks for, as in `RiemannSolver.choose("roe")`.

        `choice` is a name, a string such as `"name:option=value"`, a dict with `name` and options, a class or an
        instance. An unknown name or a bad option raises an `InputError`.
        """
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
        if _depth.get() >= MAX_NESTING:
            raise InputError(f"is nested more than {MAX_NESTING} deep, which is the limit")
        with holding(_depth, _depth.get() + 1):
            return found.read({key: value for key, value in options.items() if spelling(key) != "name"})

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        for name, field in cls.model_fields.items():
            kind = field.annotation
            if isinstance(kind, type) and issubclass(kind, Plugin) and (name in values or not field.is_required()):
                default = field.default
                if isinstance(default, str) and registry().is_built_in(cls):
                    default = built_in(default)
                choice = values.get(name, default)
                if isinstance(choice, Mapping) and "name" not in choice and isinstance(default, str):
                    choice = parse_choice(default) | dict(choice)
                with under(name):
                    values[name] = kind.choose(choice)
        return values

    def parts(self) -> Iterator[Plugin]:
        """Yield this plugin, and then every plugin that its options hold, at any depth."""
        yield self
        for _, value in self:
            for item in value if isinstance(value, tuple) else [value]:
                yield from item.parts() if isinstance(item, Plugin) else ()

    @model_serializer(mode="wrap")
    def _as_table(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Every option, in TOML's own types, so that reading the table gives the same plugin."""
        serialized = serialize(self)
        fields = type(self).model_fields
        table: dict[str, Any] = {"name": registry().name_of(type(self))}
        for name, value in self:
            if isinstance(value, Plugin):
                table[name] = value.model_dump(exclude_none=True)
            elif value is None and fields[name].default is not None:
                table[name] = dict(STORED_NONE)
            elif name in serialized or (fields[name].exclude and value is not None):
                table[name] = _storable(serialized.get(name, value))
        return table

    def _changed_options(self, given_defaults: Mapping[str, Any] | None = None) -> Iterator[tuple[str, Any]]:
        """The options that differ from their defaults, by dotted name.

        A plugin that another holds as `part("muscl:slope=minmod")` has those options as its `given_defaults`.
        """
        for name, value in self:
            own_default = type(self).model_fields[name].default
            default = (given_defaults or {}).get(name, own_default)
            if isinstance(value, Plugin):
                default_table = as_table(default)
                if value.name != default_table.get("name", as_table(own_default).get("name")):
                    default_table = {}
                    yield name, registry().name_of(type(value))
                yield from ((f"{name}.{key}", option) for key, option in value._changed_options(default_table))
            elif isinstance(value, dict) and all(hasattr(item, "source") for item in value.values()):
                yield from ((f"{name}.{key}", item.source) for key, item in value.items())
            elif (plain := getattr(value, "source", value)) != default and format_value(plain) != format_value(default):
                yield name, plain


def _storable(value: Any) -> Any:
    if isinstance(value, list | tuple):
        items = map(_storable, value)
        return list(items) if isinstance(value, list) else tuple(items)
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()}
    return to_jsonable_python(value) if isinstance(value, Enum | PurePath | Set | Decimal | timedelta) else value


def declares(plugin: Plugin, trait: str) -> bool:
    """Whether the plugin, or one that its options name, has declared `central` or `depends_on_units`."""
    return any(trait not in type(p).model_fields and getattr(p, trait, False) is True for p in plugin.parts())


def part(default: str) -> Any:
    """Declare an option that holds another plugin, as in `gradient: Gradient = part("cd4")`.

    `default` names the plugin to use if the user chooses none. It may have options, as in `"muscl:slope=minmod"`.
    """
    return Field(default)
