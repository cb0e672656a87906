"""The table `[tables]`, and the warning for a function that was read beyond its rows."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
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
    """A file of columns. Each column after the first becomes the function `NAME_COLUMN` in expressions."""
    _columns: list[ColumnFunction]

    @classmethod
    def read(cls, values: Any) -> Any:
        table = cls.model_construct(file=InputFile.read(values))
        columns = (constant for constant in scope().constants.values() if isinstance(constant, ColumnFunction))
        table._columns = [column for column in columns if column.digest == table.file.digest]
        return table

    @classmethod
    def dump(cls, table: Any) -> Any:
        return {name: entry.file.stored() for name, entry in table.items()}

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
        tables = case.named(TableFile)
        idle = (name for name, table in tables.items() if not any(column.is_called for column in table._columns))
        return [f"tables.{name} has no effect, as no expression calls one of its functions" for name in idle]


class TableRanges(Observer):
    name = "table-ranges"
    knows_ranks = True

    def end(self, simulation: Simulation) -> None:
        tables = simulation.case.named(TableFile).values()
        for column in chain.from_iterable(table._columns for table in tables):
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
