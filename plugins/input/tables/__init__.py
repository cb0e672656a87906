"""The group `tables`: columns of numbers in a file, as functions in any expression."""

from __future__ import annotations

from typing import TYPE_CHECKING

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case
    from igfw.plugin import Observer
    from igfw.provisional import CaseTable


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .keys import TableFile

    return [TableFile]


@hookimpl
def igfw_observers(case: Case) -> list[Observer]:
    from .keys import TableFile, TableRanges

    return [TableRanges.model_construct()] if case.named(TableFile) else []
