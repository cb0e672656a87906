"""Reads columns of numbers from a text file, as spreadsheets, plotting tools and Fortran codes really write them.

Every row under the header is read, or the file is refused with its line.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from igfw import InputError
from igfw.internals import brief, is_stored_case, read_text

from .cells import ColumnReader, is_numeric
from .headings import ABSCISSAS, VARIABLES, usual_name
from .layout import TableLayout, layout_of, miscount
from .records import CERTAIN, SEPARATORS, Misfit, Record, lines_of, records_of, split

__all__ = ["ABSCISSAS", "Columns", "lines_of", "parse_columns", "read_columns", "table_text", "usual_name"]

MAX_MIB = 256
MAX_LINES = 5_000_000
MAX_COLUMNS = 20_000
MAX_PREAMBLE = 200
"""The rows must start within so many lines, blank ones apart. The separator is found from those lines too."""
CELLS_AT_ONCE = 20_000


class Columns(NamedTuple):
    values: dict[str, np.ndarray]
    """An empty cell is NaN. Columns of text are left out."""
    lines: np.ndarray
    """Where in the file each row is."""
    headings: dict[str, str]
    """What the file itself calls each column, without any units. It has the columns of text too."""


def read_columns(path: Path, any_header: bool = False, unnamed: Sequence[str] = ()) -> Columns:
    """The header must name a coordinate, unless `any_header` will do. `unnamed` stands in for a missing one."""
    return parse_columns(table_text(path), path, any_header, unnamed)


def table_text(path: Path, most_lines: int = MAX_LINES, advice: str = "Thin it out") -> str:
    text = read_text(path, MAX_MIB, advice)
    count = text.count("\n") or text.count("\r")
    if count > most_lines and not is_stored_case():
        raise InputError(f"{path} has {count:,} lines; the limit is {most_lines:,}. {advice}")
    return text


def parse_columns(text: str, path: Path, any_header: bool = False, unnamed: Sequence[str] = ()) -> Columns:
    """The same as `read_columns`, from the text of the file at `path`."""
    try:
        return _parsed(text, any_header, unnamed, is_strict=True)
    except Misfit as misfit:
        place = f"{path}, line {misfit.line}" if misfit.line else path
        refusal = InputError(f"{place}: {misfit.problem}")
    if not is_stored_case():
        raise refusal
    try:  # A stored run must open, so its file is read by the laxer rules under which it ran.
        return _parsed(text, any_header, unnamed, is_strict=False)
    except Misfit:
        raise refusal from None


def _parsed(text: str, any_header: bool, unnamed: Sequence[str], is_strict: bool) -> Columns:
    """Unless it `is_strict`, it skips first rows that are half words, and takes any comma for a decimal mark."""
    misfits = []
    for separator in SEPARATORS:
        try:
            head = list(islice(records_of(text, separator, is_strict), MAX_PREAMBLE))
            layout = layout_of(head, any_header, unnamed)
            layout = layout if is_strict else layout._replace(first_line=layout.first_plain_line)
            _read_rows(head, layout, separator)  # only to try the separator
        except Misfit as misfit:
            misfits.append(misfit)
            continue
        readers, lines = _read_rows(records_of(text, separator, is_strict), layout, separator)
        numeric = {name: reader for name, reader in readers.items() if reader.has_numbers}
        if is_strict:
            _check_decimal_marks(numeric, separator)
            _check_variables_are_numbers(readers)
            if (first := usual_name(layout.headings[0])) and first not in numeric:
                _check_labels_are_no_comments(records_of(text, separator, is_strict), layout, separator)
        values = {name: np.concatenate(reader.pieces) for name, reader in numeric.items()}
        return Columns(values, lines, {usual_name(heading): heading for heading in layout.headings})
    raise max(misfits, key=lambda misfit: misfit.rank)


def _read_rows(
    records: Iterable[Record], layout: TableLayout, separator: str
) -> tuple[dict[str, ColumnReader], np.ndarray]:
    """The columns that have a name, and the line of each row."""
    names = [usual_name(heading) for heading in layout.headings]
    if len(names) > MAX_COLUMNS and not is_stored_case():
        raise Misfit(layout.first_line, f"found {len(names):,} columns; the limit is {MAX_COLUMNS:,}", CERTAIN)
    readers = [ColumnReader() for _ in names]
    rows = (record for record in records if record.cells and record.line >= layout.first_line)
    every_line = []
    while batch := list(islice(rows, 1 + CELLS_AT_ONCE // len(names))):
        lines = [row.line for row in batch]
        columns = zip(*(_padded(row, names, separator) for row in batch), strict=True)
        for reader, cells in zip(readers, columns, strict=True):
            reader.add(cells, lines)
        every_line.append(np.array(lines))

    if separator == "," and not names[-1] and readers[-1].has_numbers and not is_stored_case():
        problem = "the last column has numbers but no name. Name it; or if a comma parts the thousands, remove that"
        raise Misfit(layout.first_line, problem, CERTAIN)
    named: dict[str, ColumnReader] = {}
    for name, reader in zip(names, readers, strict=True):
        if name and reader.has_numbers:
            if cell := reader.not_finite:
                raise Misfit(cell.line, f"{name} is {brief(cell.text)}, which is not a finite number", CERTAIN)
            if name in named and named[name].has_numbers:
                raise Misfit(layout.first_line, f"two columns stand for {name}; keep one", CERTAIN)
            named[name] = reader
        elif name:
            named.setdefault(name, reader)
    return named, np.concatenate(every_line)


def _padded(row: Record, names: Sequence[str], separator: str) -> list[str]:
    """With a cell for each column. Spreadsheets may leave out empty cells at the end."""
    missing = len(names) - len(row.cells)
    if not missing:
        return row.cells
    if any(row.cells[len(names) :]) or (missing > 0 and (separator == " " or len(row.cells) == 1)):
        raise Misfit(row.line, miscount(len(row.cells), names), row.line)
    return (row.cells + [""] * missing)[: len(names)]


def _check_decimal_marks(columns: Mapping[str, ColumnReader], separator: str) -> None:
    """101,325 is a hundred thousand to some, and a hundred to others."""
    comma = next((column.comma for column in columns.values() if column.comma), None)
    point = next((column.point for column in columns.values() if column.point), None)
    advice = "Save the numbers with one decimal mark, and with nothing between the thousands"
    if comma and point:
        problem = f"{comma.text} has a comma, but {point.text} on line {point.line} has a point"
        raise Misfit(comma.line, f"{problem}. {advice}")
    if comma and separator != ";" and not any(column.has_decimal_comma for column in columns.values()):
        raise Misfit(comma.line, f"the comma in {comma.text} may be a decimal mark, or part the thousands. {advice}")


def _check_labels_are_no_comments(records: Iterable[Record], layout: TableLayout, separator: str) -> None:
    """Where rows start with a label, one such as #2 would turn its row into a comment."""
    for record in records:
        if not record.cells and record.line > layout.header_line:
            cells = split(record.text, separator)
            if len(cells) == len(layout.headings) and is_numeric(cells[-1]):
                raise Misfit(record.line, "this may be a comment or a row. Remove it, or change its label")


def _check_variables_are_numbers(columns: Mapping[str, ColumnReader]) -> None:
    """A column in which no number can be read would otherwise pass for one of labels."""
    for name in VARIABLES:
        cell = columns[name].not_finite if name in columns else None
        if cell:
            raise Misfit(cell.line, f"{name} is {brief(cell.text)}, which is not a plain number")
