"""One column of a table, as a function of the first."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from igfw import InputError
from igfw.internals import is_stored_case
from igfw.plugin import maximum, minimum, where
from igfw.provisional import Expression, Symbol
from igfw_plugins.support.files.inputs import InputFile
from igfw_plugins.support.files.text_table import ABSCISSAS, Columns, read_columns

MOST_TRACED_ROWS = 500
SHARP_CORNER = 0.01  # of the range of the values: how far a row leaves the line through the two before it


@dataclass
class ColumnFunction:
    """Straight between its rows, and level beyond the first and the last. Two rows at one place make a jump."""

    name: str
    digest: str
    places: np.ndarray = field(compare=False)
    values: np.ndarray = field(compare=False)
    asked: tuple[float, float] = field(default=(math.inf, -math.inf), compare=False)
    """The least and the greatest argument so far."""
    is_called: bool = field(default=False, compare=False)

    def check(self, arguments: list[Expression], allowed: Collection[str]) -> list[str]:
        if len(arguments) != 1:
            raise InputError(f"{self.name} takes 1 argument, not {len(arguments)}")
        self.is_called = True
        return []

    def __call__(self, arguments: list[Any], variables: Mapping[str, Any]) -> Any:
        (at,) = arguments
        if isinstance(at, Symbol):
            return self._traced(at)
        flat = np.asarray(at).ravel()
        self.asked = np.fmin.reduce(flat, initial=self.asked[0]), np.fmax.reduce(flat, initial=self.asked[1])
        return 0 * np.nan_to_num(at) + np.interp(np.asarray(at), self.places, self.values)  # of the argument's type

    @cached_property
    def breaks(self) -> np.ndarray:
        """The places of its jumps and sharp corners, on which a step in time should end."""
        before, after = np.diff(self.places, prepend=-np.inf), np.diff(self.places, append=np.inf)
        values = np.pad(self.values, 1, "edge")
        with np.errstate(all="ignore"):
            bend = np.abs(np.diff(values)[1:] / after - np.diff(values)[:-1] / before) * np.minimum(before, after)
        return np.unique(self.places[~(bend <= SHARP_CORNER * np.ptp(self.values))])

    def _traced(self, at: Any) -> Any:
        """Compiled code cannot look a row up, so it passes through all."""
        if len(self.places) > MOST_TRACED_ROWS:
            problem = f"{self.name} has {len(self.places):,} rows, but as a function of the state it may have"
            raise InputError(f"{problem} at most {MOST_TRACED_ROWS}. Thin the table out", "tables")
        places = self.places.tolist()
        values = self.values.tolist()
        result: Any = values[0]
        for start, stop, first, last in zip(places, places[1:], values, values[1:], strict=False):
            share = minimum(maximum((at - start) * (1 / (stop - start)), 0.0), 1.0) if stop > start else 1.0
            result = where(at >= start, first + (last - first) * share, result)
        return result


def columns_of(table: str, file: InputFile) -> dict[str, ColumnFunction]:
    """By the names of their functions: from each column's own heading, and from igfw's usual name for that."""
    read = _read(file, is_stored_case())
    (abscissa, places), *others = read.values.items() or [("", np.empty(0))]
    if not others:
        raise InputError(f"{file.path} needs two or more columns of numbers: the argument, and then each function")
    first_heading = next(iter(read.headings))
    if first_heading not in ("", abscissa) and not _is_label_before(first_heading, abscissa) and not is_stored_case():
        problem = f"the first column of {file.path}, {read.headings[first_heading]}, is the argument of its functions"
        raise InputError(f"{problem}, but holds no plain numbers. Give it numbers, or remove it")
    steps = np.diff(places[~np.isnan(places)])
    if steps.min(initial=0) < 0 < steps.max(initial=0):
        warnings.warn(f"in {file.path}, {abscissa} both rises and falls, so the rows have been sorted", stacklevel=1)
    order = np.argsort(places, kind="stable") if steps.sum() >= 0 else np.argsort(-places, kind="stable")[::-1]
    found = {}
    by_heading = {}
    for name, values in others:
        rows = order[~np.isnan(places + values)[order]]
        if len(np.unique(places[rows])) < 2:
            raise InputError(f"{file.path} gives {name} at fewer than two values of {abscissa}")
        as_headed, usual = (_function_name(table, text) for text in (read.headings[name], name))
        found[usual] = by_heading[as_headed] = ColumnFunction(as_headed, file.digest, places[rows], values[rows])
    if len(by_heading) < len(others):
        raise InputError(f"two columns of {file.path} give the same function name: {', '.join(by_heading)}. Rename one")
    return found | by_heading


def _is_label_before(first: str, second: str) -> bool:
    """Whether a first column of text only labels the rows, as the next is plainly the argument."""
    return second in ABSCISSAS and first not in ABSCISSAS


def _function_name(table: str, heading: str) -> str:
    return f"{table}_{re.sub(r'[^0-9a-z]+', '_', heading.lower().replace('ρ', 'rho')).strip('_')}".lower()


@lru_cache(maxsize=16)
def _read(file: InputFile, is_stored: bool) -> Columns:
    """`is_stored` only keeps the two ways of reading apart in the cache."""
    return read_columns(file.path, any_header=True)
