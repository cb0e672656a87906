"""The numbers in the cells of a table, as spreadsheets and Fortran codes write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

_EMPTY = frozenset(["", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"])
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))(?:[edq]([-+]?\d+)|([-+]\d{3}))?", re.ASCII)
SPREADSHEET_ERROR = re.compile(
    r"#[¡¿]?(DIV/0|VALUE|REF|NAME|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG|ZAHL|VALEUR|VALORE?|NOM|NOMBRE)[!?]"
    r"|#(NV|N/D)\b|#{3,}(?=[,;|\t]\s*[-+.\d])|Err:\d+"
)
"""As it is shown in English, German, French, Spanish or Italian; or in a column that is too narrow."""
_NUMBER_START = re.compile(r"[~<>$€]?[-+(]?[.,]?\d(?!/[a-z])", re.ASCII | re.IGNORECASE)  # but not a unit such as 1/s
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def number(cell: str) -> float | None:
    """NaN for an empty cell, and None for text. Fortran writes 1.0D-3, and 1.0-100 when it runs out of room."""
    if cell.lower() in _EMPTY:
        return math.nan
    match = _NUMBER.fullmatch(cell.lower())
    return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}") if match else None


def is_numeric(cell: str) -> bool:
    """Whether a cell holds a number, or a spreadsheet's failure to work one out."""
    value = number(cell)
    return bool(SPREADSHEET_ERROR.fullmatch(cell)) if value is None else not math.isnan(value)


def starts_as_number(cell: str) -> bool:
    """It may be a number in a form that cannot be read, such as 1.013,25 or 12 Pa."""
    return bool(_NUMBER_START.match(cell))


class Cell(NamedTuple):
    line: int
    text: str


class ColumnReader:
    """Turns a column into numbers, some rows at a time, and notes the first cell of each kind that may be doubtful."""

    def __init__(self) -> None:
        self.pieces: list[np.ndarray] = []
        self.has_numbers = False
        self.not_finite: Cell | None = None
        """The first that holds text, or a number that is too large."""
        self.point: Cell | None = None
        self.comma: Cell | None = None
        self.has_decimal_comma = False
        """Whether some comma cannot be one that parts thousands."""

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        values = _plain_numbers(cells)
        if values is None:
            values = self._other_numbers(cells, lines)
        is_number = np.isfinite(values)
        self.has_numbers |= bool(is_number.any())
        if not self.not_finite and np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            self.not_finite = Cell(lines[row], cells[row])
        if not self.point:
            numbers = (Cell(lines[row], cells[row]) for row in np.flatnonzero(is_number).tolist())
            self.point = next((cell for cell in numbers if "." in cell.text), None)
        self.pieces.append(values)

    def _other_numbers(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        """Text becomes infinity."""
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            value = number(cell)
            values[row] = math.inf if value is None else value
            if value is None:
                self.has_numbers |= is_numeric(cell)
            elif "," in cell:
                self.comma = self.comma or Cell(lines[row], cell)
                self.has_decimal_comma |= not _GROUPED.fullmatch(cell)
        return values


def _plain_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """All of them at once, if they are written as Python writes numbers."""
    joined = "".join(cells)
    if joined.isascii() and "_" not in joined:  # Python would read 1_2 as twelve
        with suppress(ValueError):
            return np.array(cells, dtype=float)
    return None
