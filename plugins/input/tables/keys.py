"""The table `[tables]`, and the warning for a function that was read beyond its rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from igfw import Case, InputError, Simulation
from igfw.internals import Function, brief, scope, under
from igfw.plugin import Observer
from igfw.provisional import CaseTable
from igfw_plugins.support.files.inputs import File, InputFile
from igfw_plugins.support.names import check_names

from .columns import ColumnFunction, columns_of


class TableFile(CaseTable):
    """`NAME = "file"` gives the functions `NAME_COLUMN`."""

    key = "tables"
    form = "named"
    rank = 5
    attribute = "table_files"

    file: File
    _columns: list[ColumnFunction]

    @classmethod
    def read(cls, values: Any) -> Any:
        table = cls.model_construct(file=InputFile.read(values))
        columns = (own for own in scope().constants.values() if isinstance(own, ColumnFunction))
        table._columns = [own for own in columns if own.digest == table.file.digest]
        return table

    @classmethod
    def dump(cls, table: Any) -> Any:
        return {name: own.file.stored() for name, own in table.items()}

    @classmethod
    def functions(cls, tables: Mapping[str, Any]) -> Mapping[str, Function]:
        files = tables.get("tables", {})
        found = dict[str, Function]()
        if not isinstance(files, Mapping):
            raise InputError(f'found {brief(files)}; expected a table such as [tables] inlet = "profile.csv"', "tables")
        check_names("tables", map(str, files))
        for name, file in files.items():
            with under(f"tables.{name}"):
                columns = columns_of(name, InputFile.read(file))
                for taken in found.keys() & columns.keys():
                    raise InputError(f"gives the function {taken}, and so does another table. Rename one")
                found |= columns
        return found

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        idle = (
            name for name, table in case.named(TableFile).items() if not any(own.is_called for own in table._columns)
        )
        return [f"tables.{name} has no effect, as no expression calls one of its functions" for name in idle]


class TableRanges(Observer):
    name = "table-ranges"
    knows_ranks = True

    def end(self, simulation: Simulation) -> None:
        for column in (own for table in simulation.case.named(TableFile).values() for own in table._columns):
            lows, highs = zip(*simulation.ranks.everyone(column.asked), strict=True)
            first, second = column.places[:2]
            last_but_one, last = column.places[-2:]
            # A table of cell centres ends half a row short of the box. A table of two rows is given no more room.
            below, above = (min(step, 0.1 * (last - first)) for step in (second - first, last - last_but_one))
            if min(lows) < first - below or max(highs) > last + above:
                simulation.warn(
                    f"{column.name} has rows from {first:g} to {last:g}, but was read from {min(lows):g} to "
                    f"{max(highs):g}. Beyond its rows it keeps the value at the end"
                )
