"""Whole grid lines, a few at a time, as no rank may be able to hold all those that pass through its block."""

from __future__ import annotations

import math
from collections.abc import Iterator

from igfw.provisional import Block

BUNDLE_CELLS = 1 << 16


def bundles(block: Block, axis: int) -> Iterator[tuple[Block, Block]]:
    """Slices of a block, each with the same slice drawn out to whole lines along an axis."""
    whole, others = range(block.grid.cells[axis]), [other for other in range(len(block.ranges)) if other != axis]
    parts = [block]
    for across in others[-1:]:
        cells = block.ranges[across]
        thickness = max(1, BUNDLE_CELLS * len(cells) // math.prod(block.along(axis, whole).shape))
        parts = [block.along(across, cells[first : first + thickness]) for first in range(0, len(cells), thickness)]
    return ((part, part.along(axis, whole)) for part in parts)
