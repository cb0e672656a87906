"""Reads the triangles of an STL file, binary or text."""

from __future__ import annotations

import re
from array import array

import numpy as np

from igfw import InputError
from igfw.internals import brief, decode
from igfw_plugins.support.files.inputs import InputFile

MAX_TRIANGLES = 2_000_000
HEADER_BYTES = 84
TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_LINE_START = r"(?<![^\r\n])[^\S\r\n]*"
_STATEMENT = re.compile(rf"{_LINE_START}(vertex|endfacet|endsolid)\b([^\r\n]*)", re.IGNORECASE)


def read_triangles(file: InputFile) -> np.ndarray:
    """On the axes (triangle, corner, coordinate). The normals are not read, as the corners' order tells the same."""
    content = file.content()
    declared = int.from_bytes(content[HEADER_BYTES - 4 : HEADER_BYTES], "little")
    binary_size = HEADER_BYTES + TRIANGLE.itemsize * declared
    # Some programs end a binary file with a line break, or pad it with zeros.
    if len(content) >= binary_size and not content[binary_size:].strip(b"\r\n \0\x1a"):
        _check_count(file, declared)
        corners = np.frombuffer(content, TRIANGLE, declared, HEADER_BYTES)["corners"].astype(float)
    elif re.search(rb"(?i)facet", content[:4000].replace(b"\0", b"")):
        corners = _from_text(file, decode(content, file.path))
    else:
        problem = f"it is not ASCII STL, and binary STL would have {binary_size:,} bytes, not {len(content):,}"
        raise InputError(f"{file.path} is not a whole STL file: {problem}")
    if not len(corners):
        raise InputError(f"{file.path} is empty: it has no triangles")
    if not np.isfinite(corners).all():
        raise InputError(f"{file.path} has a corner that is not finite")
    return corners


def _check_count(file: InputFile, count: int) -> None:
    if count > MAX_TRIANGLES:
        raise InputError(f"{file.path} has {count:,} triangles; the limit is {MAX_TRIANGLES:,}. Coarsen it")


def _from_text(file: InputFile, text: str) -> np.ndarray:
    """A file that is cut short between two facets has a hole, for which it will be refused."""
    _check_count(file, text.count("endfacet") + text.count("ENDFACET"))
    coordinates = array("d")
    corners_in_facet = 0

    def refusal(position: int, problem: str) -> InputError:
        line = 1 + (text.count("\n", 0, position) or text.count("\r", 0, position))
        return InputError(f"{file.path}, line {line}: {problem}")

    for statement in _STATEMENT.finditer(text):
        if statement[1].lower() != "vertex":
            if corners_in_facet != (3 if statement[1].lower() == "endfacet" else 0):
                raise refusal(statement.start(), f"a facet has {corners_in_facet} corners, not 3")
            corners_in_facet = 0
            continue
        try:
            x, y, z = map(float, statement[2].replace(",", ".").split())
        except ValueError:
            raise refusal(statement.start(), f"found {brief(statement[2].strip())}; expected three numbers") from None
        coordinates.extend((x, y, z))
        corners_in_facet += 1
    if corners_in_facet:
        raise refusal(len(text), "the file is cut short, within a facet")
    return np.array(coordinates).reshape(-1, 3, 3)
