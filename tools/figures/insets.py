"""An enlargement inside a panel, placed where it hides the least."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from igfw import InputError

from .style import MOST_MARKED_POINTS

Box = tuple[float, float, float, float]
"""Left, bottom, width and height, as shares of the panel."""
SIDES = (0.44, 0.38, 0.32)
EDGE = 0.02
LABEL_ROOM = 0.13, 0.1  # on the left and below, for the inset's ticks
SAMPLES_ON_SEGMENT = 12
MOST_STRETCH = 2.5  # of the vertical axis, to make room


def add_curve_inset(axes: Axes, interval: Sequence[float], may_stretch: bool) -> None:
    """The panel's curves over an interval of the horizontal axis."""
    parts = {line: _part(line, interval) for line in axes.lines}
    if not any(len(x) > 1 for x, _ in parts.values()):
        raise InputError(f"found {list(interval)}, which holds fewer than two points of any curve", "--inset")
    inset = axes.inset_axes(_free_box(axes, may_stretch))
    for line, (x, y) in parts.items():
        (copy,) = inset.plot(x, y)
        transform = copy.get_transform()
        copy.update_from(line)
        copy.set(transform=transform, zorder=line.get_zorder(), clip_box=inset.bbox, clip_path=None)
        copy.set_markevery(None if len(x) <= MOST_MARKED_POINTS else line.get_markevery())
    inset.set(xscale=axes.get_xscale(), yscale=axes.get_yscale(), xlim=interval)
    inset.yaxis.set_inverted(axes.yaxis.get_inverted())
    inset.tick_params(labelsize=6.5, length=2, pad=1.5, which="both")
    for axis in (inset.xaxis, inset.yaxis):
        axis.get_offset_text().set_fontsize(6.5)
        low, high = sorted(axis.get_view_interval())
        axis.set_minor_locator(NullLocator())
        if axis.get_scale() == "log" and high > 30 * low:
            axis.set_major_locator(LogLocator(numticks=3))
        else:
            axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(ScalarFormatter())
    frame(axes, inset)


def field_inset(axes: Axes, region: Sequence[float]) -> Axes:
    """Empty axes for a region of a field, in the corner that is farthest from it."""
    middle = axes.transLimits.transform((np.mean(region[:2]), np.mean(region[2:])))
    is_left, is_low = middle > 0.5
    side = SIDES[0]
    inset = axes.inset_axes((EDGE if is_left else 1 - EDGE - side, EDGE if is_low else 1 - EDGE - side, side, side))
    inset.set_anchor((0 if is_left else 1, 0 if is_low else 1))
    inset.set(xticks=[], yticks=[])
    return inset


def frame(axes: Axes, inset: Axes) -> None:
    """Outline the inset, and the part of the panel that it shows."""
    inset.spines[:].set(visible=True, linewidth=0.6)
    left, right = inset.get_xlim()
    bottom, top = inset.get_ylim()
    axes.add_artist(
        Rectangle((left, bottom), right - left, top - bottom, fill=False, color="0.4", linewidth=0.6, zorder=4)
    )


def _part(line: Line2D, interval: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """The points within the interval, and those next to them, so that the curve reaches the inset's sides."""
    x, y = np.array(line.get_xydata(), dtype=float).T
    is_inside = (x >= interval[0]) & (x <= interval[1])
    is_shown = np.convolve(is_inside, [1, 1, 1])[1:-1] > 0
    if not is_shown.any():
        return x[:0], y[:0]
    first, last = np.flatnonzero(is_shown)[[0, -1]]
    return x[first : last + 1], np.where(is_shown, y, np.nan)[first : last + 1]


def _free_box(axes: Axes, may_stretch: bool) -> Box:
    """The largest that covers no curve. If none does, the vertical axis is lengthened until there is room on top."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    scale: Any = axes.yaxis.get_transform()
    bottom, top = scale.transform(np.array(axes.get_ylim()))
    points = _curve_points(axes)
    best: tuple[int, Box] | None = None
    for stretch in np.arange(1, MOST_STRETCH, 0.15) if may_stretch else [1]:
        for side, across, up in product(SIDES, (1, 0, 0.5), (1, 0, 0.5)):
            left, low = (
                room + share * (1 - EDGE - side - room) for room, share in zip(LABEL_ROOM, (across, up), strict=True)
            )
            corner = np.array([left, low])
            shown = points / (1, stretch)
            hidden = int(((shown > corner - LABEL_ROOM) & (shown < corner + side + EDGE)).all(axis=1).sum())
            if not hidden:
                axes.set_ylim(*scale.inverted().transform(np.array([bottom, bottom + stretch * (top - bottom)])))
                return left, low, side, side
            if stretch == 1 and (best is None or hidden < best[0]):
                best = hidden, (left, low, side, side)
    assert best
    warnings.warn("the inset hides part of a curve. Leave it room with a wider --range", stacklevel=7)
    return best[1]


def _curve_points(axes: Axes) -> np.ndarray:
    """Points all along the curves, up their jumps too, as shares of the panel."""
    to_shares = axes.transData + axes.transAxes.inverted()
    shares = np.linspace(0, 1, SAMPLES_ON_SEGMENT)[:, None, None]
    pieces = []
    for line in axes.lines:
        corners = to_shares.transform(np.array(line.get_xydata(), dtype=float))
        pieces.append(corners)
        if line.get_linestyle() != "None":
            pieces.append((corners[:-1] + shares * np.diff(corners, axis=0)).reshape(-1, 2))
    points = np.concatenate(pieces)
    return np.unique(points[np.isfinite(points).all(axis=1)].round(2), axis=0)
