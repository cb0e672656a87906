"""Finds the header of a table, and the line on which its rows start."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from igfw.internals import brief

from .cells import is_numeric, starts_as_number
from .headings import ABSCISSAS, usual_name, without_units
from .records import SEPARATORS, Misfit, Record, is_mostly_numbers, split

_BEFORE_HEADINGS = re.compile(r"^\s*[#%!]*\s*(variables\s*=|columns?\s*:)?", re.IGNORECASE)


class TableLayout(NamedTuple):
    headings: list[str]
    header_line: int
    """It is 0 if there is no header."""
    first_line: int
    """That of the first row."""
    first_plain_line: int
    """That of the first row which holds more numbers than words."""


def layout_of(records: Sequence[Record], any_header: bool, unnamed: Sequence[str]) -> TableLayout:
    """From a table's first records. Titles may come before the header, and units after it."""
    places = [k for k, record in enumerate(records) if is_mostly_numbers(record.cells)]
    places = places or [k for k, record in enumerate(records) if _starts_with_two_numbers(record)]
    if not places:
        raise Misfit(0, "found no rows of numbers; expected a header such as x,rho and then two or more columns", -1)
    row = records[places[0]]
    above = records[: places[0]]
    try:
        header, headings = _header(above, row, any_header)
    except Misfit:
        if sum(map(bool, row.cells)) != len(unnamed):
            raise
        first = next((record for record in above if _starts_with_coordinate(record)), row)
        return TableLayout(list(unnamed), 0, first.line, row.line)
    # Whatever under the header could be a row is one. If it is damaged it will be refused, and not be dropped.
    first = next((record for record in above if record.line > header.line and _is_damaged_row(record, row)), row)
    return TableLayout(headings, header.line, first.line, row.line)


def miscount(count: int, names: Sequence[str]) -> str:
    hint = "If a comma is the decimal mark, separate" if count > len(names) else "To leave a cell empty, separate"
    return f"found {count} value(s) for the columns {brief(', '.join(names))}. {hint} the columns with ;"


def _starts_with_two_numbers(record: Record) -> bool:
    return sum(map(is_numeric, record.cells[:2])) == 2


def _could_be_row(record: Record, row: Record) -> bool:
    filled = [cell for cell in record.cells if cell]
    if not filled:
        return False
    if is_numeric(filled[0]) or all(map(starts_as_number, filled)):
        return True
    return len(record.cells) == len(row.cells) and any(map(is_numeric, filled))


def _is_damaged_row(record: Record, row: Record) -> bool:
    """For a record between the header and the first plain row, which may otherwise hold units."""
    has_digits = len(record.cells) == len(row.cells) and any(map(starts_as_number, record.cells))
    return has_digits or _could_be_row(record, row)


def _starts_with_coordinate(record: Record) -> bool:
    """For a table with no header. A first line such as "747 wing" is a title."""
    first = next(filter(None, record.cells), "")
    if not re.search(r"[^\W\d_eEdD]", record.text):  # it has no letter, but for those of exponents
        return starts_as_number(first)
    if record.line > 1 and len(record.cells) == 2 and "." in first and is_numeric(record.cells[1]):
        return True  # as in l.0 0.0
    return is_numeric(first) and (record.line > 1 or "." in first)


def _header(above: Sequence[Record], row: Record, any_header: bool) -> tuple[Record, list[str]]:
    """The last record that names a coordinate, and its headings."""
    count = len(row.cells)
    filled = max(k for k, cell in enumerate(row.cells, 1) if cell)
    miscounted = None
    unplaced = None
    for record in reversed(above):
        text = without_units(_BEFORE_HEADINGS.sub("", record.text))
        for separator in SEPARATORS:
            headings = split(text, separator)
            names = [usual_name(heading) for heading in headings]
            if record.cells and _could_be_row(record, row):
                unplaced = None if len(record.cells) == count and is_numeric(record.cells[0]) else unplaced
            elif len(names) > 1 and not set(names).isdisjoint(ABSCISSAS):
                if filled <= len(names) and not any(names[count:]):
                    return record, headings
                miscounted = miscounted or names
            elif len(names) == count:
                unplaced = unplaced or (record, headings)
    if miscounted and not (unplaced and any_header):
        raise Misfit(row.line, miscount(count, miscounted))
    if not unplaced:
        raise Misfit(row.line, "no line above these numbers names their columns; expected a header such as x,rho")
    if not any_header:
        raise Misfit(
            row.line,
            f"these columns are named {', '.join(map(brief, unplaced[1]))}, and none of those is a coordinate that "
            f"igfw knows: {', '.join(ABSCISSAS)}. Give the numbers in the case's own units, "
            "under a header such as x,rho",
        )
    return unplaced
