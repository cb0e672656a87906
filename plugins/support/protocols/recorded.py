"""The variables that the tables of a case have a run record, whichever group adds those tables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

from igfw import Case


@runtime_checkable
class NamesVariables(Protocol):
    def variables_in(self, case: Case) -> Iterable[Any]:
        """Return the `Variable` for each name that these keys of a case hold."""


def recorded_variables(case: Case) -> list[Any]:
    """Return those that `output.fields` and `output.history` name."""
    tables: list[Any] = [table for table in case.table_classes if isinstance(table, NamesVariables)]
    return [variable for table in tables for variable in table.variables_in(case)]
