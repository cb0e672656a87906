"""Whole grid lines, a few at a time, as no rank may be able to hold all those that pass through its block."""

from __future__ import annotations

from collections.abc import Iterator

from igfw.provisional import Block


def bundles(block: Block, axis: int) -> Iterator[tuple[Block, Block]]:
    """Slices of a block, each with the same slice drawn out to whole lines along an axis."""
    whole = block.along(axis, range(block.grid.cells[axis]))
    last = len(block.ranges) - 1
    slices = whole.slabs(across=last - (axis == last)) if last else [whole]
    return ((lines.along(axis, block.ranges[axis]), lines) for lines in slices)
