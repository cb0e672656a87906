"""How a check compares arrays, and says what it found."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from igfw.plugin import Conserved, State
from igfw.provisional import each, flatten

from .bench import INSIDE

CheckOutcome = tuple[bool, str] | None
"""Whether a check passed and what it measured, or None if it is moot."""
ROUND_OFF = 1e-11


class Gap(NamedTuple):
    """The largest difference between two bundles of arrays. NaN counts as infinite."""

    size: float
    part: str
    place: tuple[int, ...]
    found: float
    wanted: float

    def __str__(self) -> str:
        return f"{self.part} = {self.found:.9g} in place of {self.wanted:.9g}"


def gap(found: Any, wanted: Any, rows: slice = INSIDE) -> Gap:
    gaps = []
    pairs = zip(flatten(each(lambda a, _: a, found, wanted)), flatten(each(lambda _, b: b, found, wanted)), strict=True)
    for name, pair in zip(_names(found), pairs, strict=True):
        a, b = (np.asarray(values, dtype=float) for values in np.broadcast_arrays(*map(np.atleast_2d, pair)))
        numbers = np.arange(len(a))[rows if len(a) > 1 else slice(None)]
        sizes = np.nan_to_num(np.abs(a - b)[numbers], nan=np.inf, posinf=np.inf)
        row, line = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
        place = int(numbers[row]), line
        gaps.append(Gap(float(sizes[row, line]), name, place, a[place], b[place]))
    return max(gaps, key=lambda candidate: candidate.size)


def _names(bundle: Any) -> list[str]:
    if isinstance(bundle, State):
        return ["rho", *"uvw"[: bundle.dimensions], "p"]
    if isinstance(bundle, Conserved):
        return ["mass", *(f"momentum[{k}]" for k in range(bundle.dimensions)), "energy"]
    if isinstance(bundle, tuple):
        sides = zip(("left", "right"), bundle, strict=True)
        return [f"{side}.{name}" for side, state in sides for name in _names(state)]
    return ["the value"]


def described(cells: State, place: tuple[int, ...]) -> str:
    """The state at a place of some lines."""
    return ", ".join(
        f"{name} = {float(np.asarray(part)[place]):.4g}" for name, part in zip(_names(cells), cells, strict=True)
    )


def failure(fed: str, got: object, cause: str) -> tuple[bool, str]:
    return False, f"Fed {fed}, it gave {got}. Likely cause: {cause}."
