"""Whether the gas at an open side is held up against gravity, as an atmosphere is, or falls freely."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from igfw import Case
from igfw.internals import SIDES
from igfw.provisional import Expression
from igfw_plugins.support.outflow_sides import replace_outflow


def starts_unsupported(case: Case, axis: int, side: int) -> bool:
    """Whether the start's expressions give the pressure no slope at a side, so that the gas there falls freely."""
    start = getattr(case, "initial", None)
    names = ("p",) if getattr(start, "p", None) is not None else ("rho", "T")
    first = case.grid.cells[axis] - 2 if side else 0
    layers = case.grid.whole().along(axis, range(first, first + 2))
    for formula in (getattr(start, name, None) for name in names):
        if not isinstance(formula, Expression) or formula.variables - {*case.grid.axes, "t"}:
            return False
        values = np.broadcast_to(formula(**layers.coordinates(), t=0.0), layers.shape)
        if np.mean(values.take(0, 2 - axis) == values.take(1, 2 - axis)) <= 0.5:
            return False
    return True


def hold_atmospheres(case: Case, gravity_by_axis: Sequence[float | Expression]) -> bool:
    """Put `nscbc` in the place of an `outflow` above or below gas that is held up. Returns whether there was one.

    An outflow takes the sound that enters from the cells inside. In two or three dimensions, that feeds gravity waves.
    """
    if case.grid.dimensions == 1:
        return False
    sides = [
        f"{case.grid.axes[axis]}_{SIDES[side]}"
        for axis, gravity in enumerate(gravity_by_axis)
        for side in (0, 1)
        if gravity and not starts_unsupported(case, axis, side)
    ]
    replaced = [side for side in sides if replace_outflow(case, side, "igfw.nscbc:relaxation=0")]
    return bool(replaced)
