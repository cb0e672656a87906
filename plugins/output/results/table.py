"""The keys of `[output]` that say what a result holds."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from igfw import Case, InputError
from igfw.internals import registry, under
from igfw.plugin import Format, Plugin
from igfw.provisional import CaseTable

from .variables import Variable, distinct


def _formats(given: Any) -> list[Format]:
    return [Format.choose(choice) for choice in (given if isinstance(given, list | tuple) else [given])]


def _as_tables(formats: list[Format]) -> list[dict[str, Any]]:
    return [file_format.model_dump(exclude_none=True) for file_format in formats]


class ResultKeys(CaseTable):
    key = "output"
    rank = 71

    checkpoint_seconds: float = Field(default=600.0, gt=0)
    """The wall-clock time between checkpoints."""
    fields: tuple[str, ...] | None = None
    """Quantities to store beside the variables, as in `["vorticity", "mach"]`."""
    formats: Annotated[Any, PlainValidator(_formats), PlainSerializer(_as_tables)] | None = None
    """Kinds of file to write beside NetCDF, for the frames and the final state, as in `["vtk"]`."""
    _quantities: list[Variable] = []

    @classmethod
    def check_case(cls, case: Case) -> None:
        table = case.table(cls)
        with under("output.fields"):
            named = [Variable.named(name, case.physics) for name in table.fields or ()]
            table._quantities = [variable for variable in named if variable.quantity]
            distinct(table._quantities)
        suffixes = [file_format.suffix.lower() for file_format in extra_formats(case)]
        for suffix in suffixes:
            if [*suffixes, ".nc", ".png"].count(suffix) > 1:
                raise InputError(f"two kinds of file would be called final{suffix}; keep one", "output.formats")

    @classmethod
    def variables_in(cls, case: Case) -> list[Variable]:
        return case.table(cls)._quantities

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        table = case.table(cls)
        return [*(variable.quantity for variable in table._quantities if variable.quantity), *(table.formats or ())]


def frame_variables(case: Case) -> list[Variable]:
    """What a frame and the final state hold."""
    return [*(Variable(name, case.physics) for name in case.physics.result_names), *ResultKeys.variables_in(case)]


def extra_formats(case: Case) -> list[Format]:
    """Those that the case names, but for the NetCDF that every run writes anyway."""
    return [
        file_format
        for file_format in case.table(ResultKeys).formats or ()
        if not (file_format.suffix == ".nc" and registry().is_built_in(type(file_format)))
    ]
