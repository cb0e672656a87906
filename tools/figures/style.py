"""The look that all of igfw's pictures share. No window is opened, and pyplot's state is left alone."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from igfw_plugins.initial.interpolation import outer_faces

from .bodies import GREY, Body, draw_body, up_to_walls
from .palette import COLOURS, LABELS

DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "osD^vPX"
COLOUR_MAP, DIVERGING = "viridis", "RdBu_r"

POINTS: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 3.5, "linestyle": "none", "zorder": 5}
Points = tuple[str, Mapping[str, Any]]  # a source, and its columns
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a title is a dollar sign
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": False,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 2.5,
    "pdf.fonttype": 42,
    "svg.hashsalt": "igfw",
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def line_style(number: int, markers: bool = False) -> dict[str, Any]:
    style = {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}
    return style | (
        {"marker": MARKERS[number % len(MARKERS)], "markerfacecolor": "none", "mew": 0.6} if markers else {}
    )


def colouring(low: float, high: float, colours: str | None = None, is_fixed: bool = False) -> dict[str, Any]:
    """A field that takes both signs gets a diverging map, with white at 0."""
    is_signed = min(-low, high) > 0.05 * max(-low, high)
    if is_signed and not is_fixed:
        low, high = -max(-low, high), max(-low, high)
    return {"cmap": colours or (DIVERGING if is_signed and low == -high else COLOUR_MAP), "vmin": low, "vmax": high}


def draw_field(
    axes: Any, across: np.ndarray, up: np.ndarray, values: np.ndarray, body: Body | None = None, **options: Any
) -> Any:
    """A 2-D field, with a patch for each cell. Solids, which are NaN, are grey."""
    options["cmap"] = matplotlib.colormaps[options.get("cmap", COLOUR_MAP)].with_extremes(bad=GREY)
    aspect, values = (
        "equal" if 0.1 <= aspect_ratio(across, up) <= 10 else "auto",
        up_to_walls(values) if body else values,
    )
    axes.spines[:].set_visible(True)
    if all(np.allclose(steps, steps[0], rtol=1e-4, atol=0) for steps in map(np.diff, (across, up))):
        extent = (*outer_faces(across), *outer_faces(up))
        image = axes.imshow(values, origin="lower", extent=extent, aspect=aspect, **options)
    else:
        axes.set_aspect(aspect)
        image = axes.pcolormesh(across, up, values, shading="nearest", rasterized=True, **options)
    if body:
        draw_body(axes, body, across, up)
    return image


def draw_interface(axes: Any, across: np.ndarray, up: np.ndarray, fraction: np.ndarray) -> None:
    if np.nanmin(fraction) < 0.5 < np.nanmax(fraction):
        axes.contour(across, up, fraction, [0.5], colors="#D55E00", linewidths=0.6)


def aspect_ratio(across: np.ndarray, up: np.ndarray) -> float:
    """Height over width."""
    return float(np.ptp(outer_faces(up)) / np.ptp(outer_faces(across)))


def label_of(array: Any) -> str:
    return LABELS.get(str(array.name), str(array.name).replace("_", " "))


def add_legend(figure: Figure, axes: Any) -> None:
    # Given outright, as matplotlib would hide a label that starts with an underscore.
    lines = [line for line in axes.lines if not line.get_label().startswith("_child")]
    labels = [line.get_label() for line in lines]
    columns = max(1, min(len(labels), int(12 * figure.get_figwidth()) // (8 + max(map(len, labels)))))
    figure.legend(lines, [f" {label}" for label in labels], loc="outside lower center", ncols=columns)


def rendered(figure: Figure, kind: str = "png", dpi: int = 150, cropped: bool = True) -> bytes:
    """Cropping takes a second drawing."""
    buffer = io.BytesIO()
    with styled():
        if not cropped and (layout := figure.get_layout_engine()):  # left to savefig, it too would take a drawing
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches="tight" if cropped else None, pad_inches=0.08)
    return buffer.getvalue()
