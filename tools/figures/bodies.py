"""Smooth solids in a picture: their true outlines, in place of the cells that hold no gas."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from igfw import Case
from igfw_plugins.support.protocols.mesh_traits import bodies_of

Body = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From positions across and up a picture, to whether each pair of them is solid."""
SAMPLES = 1200  # along each side of a picture
GREY = "0.6"


def body_of(case: Case, across: str, up: str, others: Mapping[Any, Any]) -> Body | None:
    """On the plane at which the other coordinates have some values."""
    bodies = bodies_of(case)
    if not (bodies and bodies.cuts_cells) or not set(case.grid.axes) <= {across, up, *others}:
        return None
    fixed = {axis: float(others[axis]) for axis in case.grid.axes if axis not in (across, up)}
    return lambda x, y: bodies.is_solid(fixed | {across: x, up: y[:, None]})


def up_to_walls(values: np.ndarray) -> np.ndarray:
    """Gas reaches into cells whose centres are solid. They show the mean of their neighbours."""
    values = np.ma.filled(values, np.nan)
    for _ in range(2):
        padded = np.pad(values, 1, constant_values=np.nan)
        around = np.array([padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2]])
        with np.errstate(invalid="ignore"):
            values = np.where(np.isnan(values), np.nansum(around, axis=0) / np.isfinite(around).sum(axis=0), values)
    return values


def draw_body(axes: Any, body: Body, across: np.ndarray, up: np.ndarray) -> None:
    x, y = _finer(across), _finer(up)
    if (is_solid := body(x, y)).any() and not is_solid.all():
        limits = axes.get_xlim(), axes.get_ylim()
        axes.contourf(x, y, is_solid, [0.5, 1.5], colors=[GREY], zorder=2.2)
        axes.contour(x, y, is_solid, [0.5], colors="black", linewidths=0.4, zorder=2.2)
        axes.set(xlim=limits[0], ylim=limits[1])


def _finer(centres: np.ndarray) -> np.ndarray:
    """From the first cell's outer face to the last one's, as many in each cell."""
    ends = 2 * centres[0] - centres[1], 2 * centres[-1] - centres[-2]
    places = np.linspace(0.501, len(centres) + 0.499, max(SAMPLES, 2 * len(centres)))
    return np.asarray(np.interp(places, np.arange(len(centres) + 2), [ends[0], *centres, ends[1]]))
