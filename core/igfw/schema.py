"""What the tables of a case and the options of a plugin share: forgiving keys, numbers as expressions, clear errors."""

from __future__ import annotations

import os
import types
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import chain, repeat
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from .context import holding
from .errors import InputError, brief, unknown
from .expression import COORDINATES, Expression

T = TypeVar("T", bound="Table")


@dataclass(frozen=True)
class Scope:
    """What expressions may name while a case is being read."""

    constants: Mapping[str, Any] = field(default_factory=dict)
    coordinates: tuple[str, ...] = COORDINATES
    variables: tuple[str, ...] = ()
    physics: Any = None
    folder: Path = Path()
    """What relative paths start from."""


MAX_NESTING = 20
"""The tables and lists of a case may lie this deep within each other."""
STORED_NONE = {"none": True}
"""TOML has no None, so this table stands for it."""
_scope: ContextVar[Scope | None] = ContextVar("scope", default=None)


def scope() -> Scope:
    return _scope.get() or Scope()


def within(new: Scope) -> AbstractContextManager[object]:
    return holding(_scope, new)


@contextmanager
def under(key: str) -> Iterator[None]:
    """Report the input errors raised inside as belonging to `key`."""
    try:
        yield
    except InputError as error:
        raise error.under(key) from None


def spelling(name: str) -> str:
    """A name with the differences that do not matter taken out."""
    return name.strip().lower().replace("_", "-")


def real(value: Any) -> float:
    return float(Expression(value, constants=scope().constants)())


def _profile(value: Any) -> Expression:
    if isinstance(value, Expression):
        value = value.source
    return Expression(value, (*scope().coordinates, "t"), scope().constants)


Profile: TypeAlias = Annotated[Any, PlainValidator(_profile), PlainSerializer(lambda value: value.source)]
"""The type of an option that takes a number, or an expression in x, y, z and t.

Inside a boundary's `ghost` or a source's `rate`, the option holds its value at the cell. Elsewhere it is an
`Expression`, whose `is_zero` tells whether it is always 0.
"""


def one_or_named(read: Callable[[Any], Any]) -> PlainValidator:
    """For a key that takes one value, or a table of them by name."""

    def validate(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return read(value)
        found = {}
        for name, item in value.items():
            with under(name):
                found[name] = read(item)
        return found

    return PlainValidator(validate)


def as_source(value: Any) -> Any:
    return {k: as_source(v) for k, v in value.items()} if isinstance(value, dict) else getattr(value, "source", None)


Profiles: TypeAlias = Annotated[Any, one_or_named(_profile), PlainSerializer(as_source)]
"""A `Profile`, or a table of them by the names of the fluids or the scalars."""


class Table(BaseModel):
    """A frozen model that takes keys in any letter case and an expression for any number."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        defer_build=True,
        populate_by_name=True,
    )

    def __init__(self, /, **values: Any) -> None:
        with _as_input_error():
            super().__init__(**values)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]  # validation need not pass through it

    @classmethod
    def read(cls, values: Any) -> Self:
        with _as_input_error():
            return cls.model_validate(values)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, values: Any) -> Any:
        if isinstance(values, cls):
            return values
        if not isinstance(values, Mapping):
            raise InputError(f"found {brief(values)}; expected a table with the keys {', '.join(cls.model_fields)}")
        aliases = {field.alias: name for name, field in cls.model_fields.items() if field.alias not in (None, name)}
        given = known_keys(values, [*cls.model_fields, *map(str, aliases)])
        if twice := [alias for alias, name in aliases.items() if alias in given and name in given]:
            raise InputError(f"is given twice, also as {aliases[twice[0]]}", str(twice[0]))
        tidied = {}
        for name, value in cls.prepare({aliases.get(key, key): value for key, value in given.items()}).items():
            with under(name):
                tidied[name] = _tidy_value(value, cls.model_fields[name].annotation)
        return tidied

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Turn shorthand into the fields' own forms, before they are validated."""
        return values


def known_keys(values: Mapping[Any, Any], allowed: typing.Iterable[str]) -> dict[str, Any]:
    """`values` with each key spelled as in `allowed`."""
    names = {spelling(name): name for name in allowed}
    result: dict[str, Any] = {}
    for key, value in values.items():
        name = names.get(spelling(str(key)))
        if name is None:
            raise InputError(unknown("key", key, names.values()), str(key)[:70])
        if name in result:
            raise InputError("is given twice, in different letter cases", name)
        result[name] = value
    return result


def _means_none(value: Any, otherwise: Any) -> bool:
    """A flag may say `none`, where the value would otherwise be a number or a truth."""
    is_word = isinstance(value, str) and spelling(value) == "none" and otherwise in (bool, float, int)
    return value is None or is_word


def _tidy_value(value: Any, annotation: Any) -> Any:
    if isinstance(value, dict) and value.keys() == STORED_NONE.keys() and value["none"] is True:
        return None
    origin = typing.get_origin(annotation)
    args = typing.get_args(annotation)
    if origin is Annotated:
        return _tidy_value(value, args[0])
    if origin in (types.UnionType, typing.Union) and len(args) == 2 and type(None) in args:
        other = args[args[0] is type(None)]
        return None if _means_none(value, other) else _tidy_value(value, other)
    if origin is tuple:
        items = value.tolist() if hasattr(value, "tolist") else value
        items = items if isinstance(items, list | tuple) else [items]
        kinds = chain(args, repeat(Any)) if ... not in args else repeat(args[0])
        return [_tidy_value(item, kind) for item, kind in zip(items, kinds, strict=False)]
    if annotation is float:
        return real(value)
    if annotation is int and not (isinstance(value, int) and not isinstance(value, bool)):
        if not real(value).is_integer():
            raise InputError(f"found {brief(value)}; expected a whole number")
        return int(real(value))
    if origin is Literal and isinstance(value, str):
        choices = {spelling(str(choice)): choice for choice in args}
        if spelling(value) not in choices:
            raise InputError(unknown("choice", value, map(str, args)))
        return choices[spelling(value)]
    return value


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except ValidationError as failure:
        # A misspelt key also leaves one missing, and the misspelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] == "missing")
        key = ".".join(part for part in error["loc"] if isinstance(part, str))
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise cause.under(key) from None
        if error["type"] == "missing":
            raise InputError("is required, but missing", key) from None
        message = error["msg"].replace("Input should", "it should").replace("Value error, ", "")
        message = message.replace("Tuple should", "the list should").replace(" after validation", "")
        raise InputError(f"found {brief(error['input'])}; {message}", key) from None


def profiles_of(table: Table) -> dict[str, Expression]:
    """The options that are expressions. Those in a table of their own have dotted names."""
    found: dict[str, Expression] = {}
    for name, value in table:
        inner = {f"{name}.{key}": item for key, item in value.items()} if isinstance(value, dict) else {name: value}
        found |= {key: item for key, item in inner.items() if isinstance(item, Expression)}
    return found


def with_profiles(table: T, values: Mapping[str, Any]) -> T:
    """A copy in which values stand in place of the expressions that `profiles_of` names."""
    changes: dict[str, Any] = {}
    for key, value in values.items():
        name, dot, inner = key.partition(".")
        changes[name] = {**changes.get(name, getattr(table, name)), inner: value} if dot else value
    return table.model_copy(update=changes)


def user_path(path: str | Path) -> Path:
    """With `~` as a shell would take it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"found a {type(path).__name__}; expected a name or a path")
    return Path(os.path.expanduser(path))
