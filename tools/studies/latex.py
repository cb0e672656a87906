"""A study's tables as a journal sets them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, takewhile

from pylatexenc.latexencode import RULE_DICT, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from igfw_tools.figures.fitting import is_mathematics

from .tables import TextTable

HEADER = "% These tables need \\usepackage{booktabs}.\n\n"
PAGE_WIDTH = 82  # in digits of the tables' font, on the 345 points of LaTeX's article
WIDEST_TEXT = 30  # a longer one is set as a paragraph
COLUMN_GAP = 2
KEY_HEADINGS = ("rank", "scheme", "case", "cells", "test", "limit")
"""The first columns that say what a row is about. They are repeated if a table has to be split."""

# At the start of a row, LaTeX would take these for options of the line break before it.
_AFTER_LINE_BREAK = UnicodeToLatexConversionRule(RULE_DICT, {ord("["): "{[}", ord("*"): "{*}"})
_ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[_AFTER_LINE_BREAK, "defaults"], unknown_char_policy="unihex", unknown_char_warning=False
)
_POWER = re.compile(r"(?<![\w.=])(?P<digits>[-+]?\d+(?:\.\d+)?)e(?P<exponent>[-+]\d+)\b")
_NORM = re.compile(r"\bL(1|2|∞)(?!\w)")
_FORMULA = re.compile(r"\$[\w\\^{}=+\-*/().,<>| ]+\$", re.ASCII)
_GRID = re.compile(r"\d+(x\d+)+")


def document(tables: Iterable[TextTable]) -> str:
    return HEADER + "\n".join(map(table_text, tables))


def table_text(table: TextTable) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"  \centering\small\setlength{\tabcolsep}{4pt}",
        rf"  \caption{{{_words(table.title)}}}",
    ]
    for columns in _blocks(table):
        lines += [r"  \par\smallskip", *_tabular(table, columns)]
    return "\n".join([*lines, r"\end{table}", ""])


def _tabular(table: TextTable, columns: Sequence[int]) -> list[str]:
    alignment = "".join(_alignment(table, column) for column in columns)
    lines = [r"\toprule"]
    if table.above:
        spans = []
        rules = ""
        first = 1
        for heading, members in groupby(columns, lambda column: table.above[column]):
            count = len(list(members))
            spans.append(rf"\multicolumn{{{count}}}{{c}}{{{_name(heading)}}}")
            rules += rf"\cmidrule(lr){{{first}-{first + count - 1}}}" if heading else ""
            first += count
        lines += [_row(spans), rules]
    lines += [_row(_heading(table.headings[column]) for column in columns), r"\midrule"]
    for cells in table.rows:
        lines.append(_row(_cell(table, column, cells[column]) for column in columns))
    body = [f"    {line}" for line in (*lines, r"\bottomrule")]
    return [rf"  \begin{{tabular}}{{{alignment}}}", *body, r"  \end{tabular}"]


def _blocks(table: TextTable) -> Iterator[list[int]]:
    """The columns of each part of a table that is wider than the page. Those under one heading stay together."""
    columns = range(len(table.headings))
    keys = list(takewhile(lambda column: table.headings[column] in KEY_HEADINGS, columns)) or [0]
    units = [
        list(members) for _, members in groupby(columns[len(keys) :], lambda c: table.above[c] if table.above else c)
    ]

    def width(unit: Sequence[int]) -> float:
        heading = len(table.above[unit[0]]) + COLUMN_GAP if table.above else 0
        return max(heading, sum(min(_width(table, column), WIDEST_TEXT) + COLUMN_GAP for column in unit))

    def split(most_units: int) -> list[list[int]]:
        blocks = [list(keys)]
        room = PAGE_WIDTH - width(keys)
        count = 0
        for unit in units:
            if count and (count == most_units or width(unit) > room):
                blocks.append(list(keys))
                room = PAGE_WIDTH - width(keys)
                count = 0
            blocks[-1] += unit
            room -= width(unit)
            count += 1
        return blocks

    # The parts are made as even as they can be without there being more of them.
    fewest = split(len(units))
    even = split(math.ceil(len(units) / len(fewest)))
    yield from even if len(even) == len(fewest) else fewest


def _width(table: TextTable, column: int) -> float:
    cells = [row[column] for row in table.rows]
    return max([1.05 * len(table.headings[column]), *(len(cell) + 3 * bool(_POWER.search(cell)) for cell in cells)])


def _alignment(table: TextTable, column: int) -> str:
    if column not in table.text_columns:
        return "r"
    return f"p{{{WIDEST_TEXT / 2:g}em}}" if _width(table, column) > WIDEST_TEXT else "l"


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(text: str) -> str:
    return str(_ENCODER.unicode_to_latex(" ".join(text.split())))


def _cell(table: TextTable, column: int, text: str) -> str:
    if table.headings[column] == "scheme":
        return _name(text)
    return _text(text) if column in table.text_columns else _number(text)


def _name(text: str) -> str:
    """A variant's. Its mathematics is kept if the figures can set it too, so it holds no command that does more."""
    return _with_mathematics(
        text, _FORMULA, lambda formula: formula[0] if is_mathematics(formula[0]) else _text(formula[0])
    )


def _heading(text: str) -> str:
    return _name(text) if "$" in text else _words(text)


def _words(text: str) -> str:
    """A heading or a caption, in which a norm has its subscript."""
    return _with_mathematics(text, _NORM, lambda norm: "$L_{" + norm[1].replace("∞", r"\infty") + "}$")


def _number(cell: str) -> str:
    if _GRID.fullmatch(cell):
        return "$" + cell.replace("x", r"\times") + "$"
    if re.fullmatch(r"[-+][\d.]+%?|-?[\d.]+ [-+][\d.]+i", cell):
        return f"${_text(cell)}$"
    return _with_mathematics(cell, _POWER, _power_of_ten)


def _power_of_ten(number: re.Match[str]) -> str:
    if float(number["digits"]) == 0:
        return "0"
    exponent = int(number["exponent"])
    return rf"${number['digits']}\times10^{{{exponent}}}$" if exponent else f"${number['digits']}$"


def _with_mathematics(text: str, pattern: re.Pattern[str], formula: Callable[[re.Match[str]], str]) -> str:
    text = " ".join(text.split())
    pieces = []
    end = 0
    for match in pattern.finditer(text):
        pieces += [_ENCODER.unicode_to_latex(text[end : match.start()]), formula(match)]
        end = match.end()
    return "".join([*pieces, _ENCODER.unicode_to_latex(text[end:])])
