"""The points round a 2-D body, as people have them: Selig's or Lednicer's airfoil files, or any table of x and y."""

from __future__ import annotations

import re

import numpy as np

from igfw import InputError
from igfw.internals import is_stored_case
from igfw_plugins.support.files.inputs import InputFile
from igfw_plugins.support.files.text_table import Columns, lines_of, parse_columns, table_text

MAX_POINTS = 100_000
ONE_BODY = "Give the points in order round one body, and each further body as another solid"
NEXT_ELEMENT = 999
"""In the files of MSES, a point with this for both coordinates parts two bodies."""
_NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?"
_POINT = re.compile(rf'[\s"]*{_NUMBER}"?[\s,;|]+"?{_NUMBER}(?![^\s,;|"#])')
_BARE_POINT = re.compile(rf"\s*({_NUMBER}\s+){{1,2}}{_NUMBER}\s*")
_DOMAIN = re.compile(rf"\s*({_NUMBER}\s+){{3,4}}{_NUMBER}\s*")
_DECIMAL_PAIR = re.compile(r"\s*[-+]?\d*\.\d+[\s,;]+[-+]?\d*\.\d+(\s+\S+)?\s*$")
_NAME_WITH_NUMBERS = re.compile(r"\s*[^\W\d].*\s\d")  # such as "AB 05 02"


def read_points(file: InputFile) -> np.ndarray:
    """On the axes (point, coordinate), in order round the body."""
    text = table_text(file.path, 2 * MAX_POINTS, f"An outline may have {MAX_POINTS:,} points")
    text = re.sub(r"(?i)\b([xyz])/c\b", r"\1", text)  # an airfoil's coordinates are often named for its chord
    columns = parse_columns("\n".join(_without_remarks(list(lines_of(text)))), file.path, unnamed=("x", "y"))
    names = [name for name in "xyz" if name in columns.values]
    names = [name for name in names if np.nanmax(columns.values[name]) > np.nanmin(columns.values[name])] or names
    if len(names) != 2:
        raise InputError(f"{file.path} has the columns {', '.join(columns.values)}; expected x and y, in one plane")
    points = np.column_stack([columns.values[name] for name in names])
    if len(gaps := np.flatnonzero(np.isnan(points).any(axis=1))):
        raise InputError(f"{file.path}, line {columns.lines[gaps[0]]}: a point lacks one of its coordinates")
    is_divider = (points == NEXT_ELEMENT).all(axis=1)
    if is_divider.any() and np.abs(points[~is_divider]).max(initial=0) < NEXT_ELEMENT / 2 and not is_stored_case():
        raise InputError(f"{file.path}, line {columns.lines[is_divider][0]}: another body starts here. {ONE_BODY}")
    return _in_order(points, columns, file)


def _without_remarks(lines: list[str]) -> list[str]:
    """With blanks for what airfoil files hold beside points: a name, the domain of MSES, and notes at the end."""
    places = [k for k, line in enumerate(lines) if _POINT.match(line)]
    if len(places) < 3:
        return lines
    bare = [k for k in places if _BARE_POINT.fullmatch(lines[k])]
    are_bare = len(bare) > len(places) / 2
    # After points that are nothing but numbers, a line with words may be a note even if it starts with a date.
    last = max(k for k in places if not are_bare or k <= bare[-1] or _DECIMAL_PAIR.match(lines[k]))
    while last + 1 < len(lines) and _is_damaged_point(lines[last + 1]):  # the reader will refuse it
        last += 1
    kept = lines[: last + 1]
    if are_bare and places[1] == bare[0] and _DOMAIN.fullmatch(kept[places[0]]):
        kept[places[0]] = ""
    if are_bare and _NAME_WITH_NUMBERS.match(kept[0]):
        kept[0] = ""
    return kept


def _is_damaged_point(line: str) -> bool:
    """For the line that follows a point: whether it starts with a decimal number, or is a number with one word."""
    if re.match(r'[\s"]*[-+(]?\d*[.,]\d', line):
        return True
    splittings = line.replace(";", " ").split(), line.replace(",", " ").split()
    return any(len(words) <= 2 and any(re.fullmatch(_NUMBER, word) for word in words) for words in splittings)


def _in_order(points: np.ndarray, columns: Columns, file: InputFile) -> np.ndarray:
    """Lednicer's form starts with the counts of the two sides, each of which then runs from nose to tail."""
    counts = points[0]
    rest = points[1:]
    if (counts == counts.round()).all() and counts.min() > 1 and len(rest) and counts.min() > 1.5 * np.abs(rest).max():
        if counts.sum() != len(rest):
            problem = f"counts {counts[0]:g} and {counts[1]:g} points, but {len(rest)} follow. Correct the counts"
            raise InputError(f"{file.path}, line {columns.lines[0]}: {problem}")
    elif not (counts.sum() == len(rest) and counts.min() > 1 and (rest[0] == rest[int(counts[0])]).all()):
        return points
    return np.vstack([rest[: int(counts[0])][::-1], rest[int(counts[0]) :]])
