"""What any scheme with face states needs, to keep those physical."""

from __future__ import annotations

from igfw.plugin import Faces, Limited, Line, State, rarely, shift, where

from .fluids import with_bounded_shares
from .impedance import stabilised
from .relations import is_physical


def physical_faces(limited: Limited, cells: State, line: Line) -> Faces:
    """Return the face states of `limited`, with each unphysical one replaced, and count the replacements on `line`.

    The replacement is the limiter's fallback if that is physical, and otherwise the state of the cell, from `cells`.
    With several fluids it also bounds their fractions, and keeps sound waves stable at their interfaces.
    """
    at_cells = Faces(cells, shift(cells, 1))
    left, right = map(with_bounded_shares, limited.faces, at_cells)
    faces = Faces(*stabilised(left, right, cells, line))
    good = [is_physical(state) for state in faces]
    spare = at_cells
    if limited.fallback is not None:
        pairs = zip(map(with_bounded_shares, limited.fallback, at_cells), at_cells, strict=True)
        spare = Faces(*(where(is_physical(state), state, cell) for state, cell in pairs))
    total = sum(faces.left) + sum(faces.right)
    is_nan = total != total
    mended = where(is_nan & line.keep_nan, faces, Faces(*map(where, good, faces, spare)))
    failed = (*(where(is_good, 0.0, 1.0) for is_good in good), where(is_nan, 1.0, 0.0))
    faces, failed = rarely(~(good[0] & good[1]), (mended, failed), (faces, 0.0))
    for name, count in zip(("left_fallbacks", "right_fallbacks", "nan_faces"), failed, strict=True):
        line.count(name, count)
    return faces
