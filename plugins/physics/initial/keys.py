"""The keys of `[initial]` that all equations have, and the key `initial` of each scalar."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, model_serializer

from igfw import InputError
from igfw.internals import as_source, brief, one_or_named, scope
from igfw.plugin import Initial
from igfw.provisional import CaseTable, Expression
from igfw_plugins.support.files.inputs import stand_in

from .noise import CELL


def _start(value: Any) -> Any:
    if isinstance(value, Expression):
        return value
    if callable(value) or (hasattr(value, "dtype") and value.ndim):
        return value
    return Expression(value, (*scope().coordinates, "t", CELL), scope().constants)


def _path(value: Any) -> Path:
    if not isinstance(value, str | Path) or not str(value):
        raise InputError(f"found {brief(value)}; expected a path in quotes")
    if any(character < " " for character in str(value)):
        raise InputError(
            f"found {brief(value)}. A backslash in double quotes starts an escape; write the path with / instead"
        )
    return stand_in(value) or Path(str(value).replace("\\", "/")).expanduser()


def _stored_path(path: Path) -> str:
    return (scope().folder / path).as_posix()


Start = Annotated[Any, PlainValidator(_start), PlainSerializer(as_source)]
Starts = Annotated[Any, one_or_named(_start), PlainSerializer(as_source)]
Preset = Annotated[
    Any, PlainValidator(Initial.choose), PlainSerializer(lambda start: start.model_dump(exclude_none=True))
]
VARIABLES = ("rho", "u", "v", "w", "p", "T", "alpha")


class _Textual(CaseTable):
    @model_serializer(mode="wrap")
    def _without_arrays(self, serialize: Any) -> dict[str, Any]:
        """Arrays and functions have no text, so they are left out."""
        table = {key: _textual(item) if key in VARIABLES else item for key, item in serialize(self).items()}
        return {key: item for key, item in table.items() if item not in (None, {})}


def _textual(item: Any) -> Any:
    return {name: text for name, text in item.items() if text is not None} if isinstance(item, dict) else item


class ScalarStart(_Textual):
    key = "scalars"
    form = "named"
    rank = 12

    initial: Start | None = None
    """Its value at the start."""


class StartKeys(_Textual):
    """Each variable is an expression, an array in (z, y, x) order or a function, or comes from `preset` or `file`."""

    key = "initial"
    rank = 20
    is_required = True
    replaces = {"file": (*VARIABLES, "turbulence", "preset")}

    preset: Preset | None = None
    """A plugin of the kind `initial` that gives the state, with its options."""
    file: Annotated[Path, PlainValidator(_path), PlainSerializer(_stored_path)] | None = None
    """A NetCDF file that holds the state, such as the `final.nc` of another run."""
    resample: bool | None = None
    """Whether that file is interpolated from another grid."""
