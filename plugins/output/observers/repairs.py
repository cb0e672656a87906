"""Says which repairs a run needed, and where."""

from __future__ import annotations

from igfw import Case
from igfw.internals import extent_names
from igfw.provisional import Progress


def repairs(progress: Progress, case: Case) -> list[str]:
    """None of these spoils conservation, so they are listed apart from the warnings that cast doubt on a result."""
    notes = [
        (
            progress.face_fallbacks,
            "face states were unphysical, such as with a negative pressure, and fell back to a lower order"
            + _place(progress, case, "face_fallbacks"),
        ),
        (
            progress.cell_fallbacks,
            "cell updates would have been unphysical, such as with a negative pressure, and were redone "
            "with first-order fluxes" + _place(progress, case, "redone_cells"),
        ),
        (progress.halved_steps, "steps were shortened to keep every cell positive"),
        (progress.extras.get("weakened_filters"), "lines were filtered less, to keep every cell positive"),
    ]
    return [f"{count:,.0f} {what}" for count, what in notes if count]


def _place(progress: Progress, case: Case, count: str) -> str:
    """The ranges in space and time. Faces tell their place only along the axis that crosses them."""
    grid = case.grid
    extras = progress.extras
    ranges = []
    for axis, name in enumerate(grid.axes):
        low, high = extent_names(count, axis)
        if low in extras:
            first, last = grid.centres(axis, [grid.cells[axis] - extras[low], extras[high] - 1])
            ranges.append(_range(name, first, last))
    if not ranges:  # a checkpoint of format 1 does not have them
        return ""
    return f", at {' and '.join(ranges)}, during {_range('t', extras[f'{count}.from'], extras[f'{count}.to'])}"


def _range(name: str, first: float, last: float) -> str:
    return f"{name} = {first:.4g}" if first == last else f"{name} = {first:.4g} to {last:.4g}"
