"""The points round a 2-D body, as people have them: Selig's or Lednicer's airfoil files, or any table of x and y."""

from __future__ import annotations

import re

import numpy as np

from igfw import InputError
from igfw.provisional import is_stored_case
from igfw_plugins.inputs import InputFile
from igfw_plugins.text_table import Columns, lines_of, parse_columns, table_text

MAX_POINTS = 100_000
ONE_BODY = "Give the points in order round one body, and each further body as another solid"
NEXT_ELEMENT = 999
"""In the files of MSES, a point with this for both coordinates parts two bodies."""
_NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?"
_POINT = re.compile(rf'[\s"]*{_NUMBER}"?[\s,;|]+"?{_NUMBER}(?![^\s,;|"#])')
_BARE_POINT = re.compile(rf"\s*({_NUMBER}\s+){{1,2}}{_NUMBER}\s*")
_DOMAIN = re.compile(rf"\s*({_NUMBER}\s+){{3,4}}{_NUMBER}\s*")
_DAMAGED_POINT = re.compile(r'[\s"]*[-+(]?\d*[.,]\d|[\s"]*[-+]?\d+\s*$')


def read_points(file: InputFile) -> np.ndarray:
    """On the axes (point, coordinate), in order round the body."""
    text = table_text(file.path, 2 * MAX_POINTS, f"An outline may have {MAX_POINTS:,} points")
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
    bare = [k for k in places if _BARE_POINT.fullmatch(lines[k])]
    if len(places) < 3:
        return lines
    # Beside points that are nothing but numbers, a line of words is a note even if it starts with a date.
    is_bare = len(bare) > len(places) / 2
    end = 1 + max(k for k in places if not is_bare or k in bare[-1:] or k - 1 in bare[-1:])
    while end < len(lines) and _DAMAGED_POINT.match(lines[end]):  # which the reader will refuse
        end += 1
    kept = lines[:end]
    first = places[0]
    if _DOMAIN.fullmatch(kept[first]) and places[1] in bare[:1]:
        kept[first] = ""
    if first > 0 and is_bare and re.match(r"\s*[^\W\d].*\s\d", kept[0]):  # a name such as "AB 05 02"
        kept[0] = ""
    return kept


def _in_order(points: np.ndarray, columns: Columns, file: InputFile) -> np.ndarray:
    """Lednicer's form starts with the counts of the two sides, each of which then runs from nose to tail."""
    counts, rest = points[0], points[1:]
    if (counts == counts.round()).all() and counts.min() > 1 and len(rest) and counts.min() > 1.5 * np.abs(rest).max():
        if counts.sum() != len(rest):
            problem = f"counts {counts[0]:g} and {counts[1]:g} points, but {len(rest)} follow"
            raise InputError(f"{file.path}, line {columns.lines[0]}: {problem}")
    elif not (counts.sum() == len(rest) and counts.min() > 1 and (rest[0] == rest[int(counts[0])]).all()):
        return points
    return np.vstack([rest[: int(counts[0])][::-1], rest[int(counts[0]) :]])
