"""Splits the text of a table into records, which are its lines but for line breaks within quotes."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from .cells import SPREADSHEET_ERROR, is_numeric, number

SEPARATORS = (";", ",", "\t", "|", " ")
LINE = re.compile(r"([^\r\n]*)(?:\r*\n|\r|\Z)")
_PLAIN = str.maketrans("\u00a0\u2009\u202f−–“”", '   --""', "\ufeff\u200b\x1a")
_HASH = rf"(?!{SPREADSHEET_ERROR.pattern}|#N/A\b)#"
_COMMENT_LINE = re.compile(rf'[ \t"]*({_HASH}|%|!)')
_END_COMMENT = re.compile(rf"(?<=\s){_HASH}")
CERTAIN = math.inf
"""The rank of a misfit that was met with the right separator."""


class Misfit(Exception):
    """The file cannot be read with some separator. `line` is 0 if no one line is at fault."""

    def __init__(self, line: int, problem: str, rank: float = 0) -> None:
        self.line = line
        self.problem = problem
        self.rank = rank
        """Of the misfits of several separators, that of the highest rank tells the cause best.

        It is how far the file could be read: -1 if no row was found, and otherwise 0, a line's number or CERTAIN.
        """


class Record(NamedTuple):
    line: int
    text: str
    cells: list[str]
    """A comment has none."""


def lines_of(text: str) -> Iterator[str]:
    """With plain blanks, signs and quotes in place of typographic ones."""
    for match in LINE.finditer(text):
        yield match[1] if match[1].isascii() and "\x1a" not in match[1] else match[1].translate(_PLAIN)


def records_of(text: str, separator: str, quotes_span_lines: bool) -> Iterator[Record]:
    """Blank lines, and those with nothing but separators, are left out."""
    lines = enumerate(lines_of(text), 1)
    for line_number, line in lines:
        if not line.strip(" \t,;|"):
            continue
        if _COMMENT_LINE.match(line):
            yield Record(line_number, line, [])
        elif '"' in line and quotes_span_lines:
            yield _quoted_record(line_number, line, lines, separator)
        else:
            yield Record(line_number, line, split(line, separator))


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    with suppress(csv.Error):
        return _cells(iter([_prepared(line, separator)]), separator)
    return [line]


def is_mostly_numbers(cells: list[str]) -> bool:
    numbers = sum(map(is_numeric, cells))
    words = sum(number(cell) is None and not is_numeric(cell) for cell in cells)
    return len(cells) > 1 and numbers > words


def _quoted_record(line_number: int, line: str, following: Iterator[tuple[int, str]], separator: str) -> Record:
    """It takes as many of the following lines as its quotes span."""
    taken = [line]

    def lines() -> Iterator[str]:
        yield _prepared(line, separator) + "\n"
        for _, more in following:
            taken.append(more)
            yield more + "\n"

    try:
        cells = _cells(lines(), separator)
    except csv.Error:
        raise Misfit(line_number, "a quote opens here, and is not closed") from None
    # Two stray quotes, such as ditto marks, would take the rows between them for the text of one cell.
    inner_lines = (split(more.replace('"', ""), separator) for more in taken[1:])
    if any(len(inner) >= len(cells) and any(map(is_numeric, inner)) for inner in inner_lines):
        raise Misfit(line_number, "a quote opens here, and takes in the rows below. Close it, or remove it", 1)
    return Record(line_number, " ".join(taken), cells)


def _prepared(line: str, separator: str) -> str:
    if "#" in line:
        starts = (match.start() for match in _END_COMMENT.finditer(line))
        line = line[: next((start for start in starts if _starts_comment(line, start, separator)), None)]
    return " ".join(line.split()) if separator == " " else line


def _starts_comment(line: str, place: int, separator: str) -> bool:
    """Whether a # after a blank does. In a label such as probe #2, further cells may follow it."""
    if line.count('"', 0, place) % 2:
        return False
    last_cell = line[:place].rpartition(separator)[2].strip()
    return separator == " " or separator not in line[place:] or is_numeric(last_cell)


def _cells(lines: Iterator[str], separator: str) -> list[str]:
    cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True), [])
    return [cell.strip(" \t\n'\"") for cell in cells]
