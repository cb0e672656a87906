"""`outflow` only repeats the cells inside. On a side where that has no right answer, another boundary stands for it."""

from __future__ import annotations

from igfw import Case
from igfw.internals import Piece, registry
from igfw.plugin import Boundary


def replace_outflow(case: Case, side: str, boundary: str) -> bool:
    """Give the pieces of a side that are `outflow` another boundary, by its name. Returns whether there were any."""
    pieces = getattr(case.boundary, side)
    if not any(map(_is_outflow, pieces)):
        return False
    change = {"boundary": Boundary.choose(boundary)}
    replaced = [piece.model_copy(update=change) if _is_outflow(piece) else piece for piece in pieces]
    case.boundary = case.boundary.model_copy(update={side: replaced})
    return True


def _is_outflow(piece: Piece) -> bool:
    return piece.boundary.name == "outflow" and registry().is_built_in(type(piece.boundary))
