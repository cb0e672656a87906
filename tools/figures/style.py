"""The look that all of igfw's pictures share. No window is opened, and pyplot's state is left alone."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from igfw import InputError
from igfw_plugins.physics.initial.interpolation import outer_faces

from .bodies import GREY, Body, draw_body, up_to_walls
from .palette import COLOURS, LABELS

DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "osD^vPX<>ph"  # one more than the colours, so that the pairs do not soon repeat
MOST_MARKED_POINTS = 80
MARKER_SPACING = 0.16  # of the panel's diagonal, on a curve with more points than that
NARROW = 4.5  # inches. A figure below this is set for one column of a journal
NOTEBOOK_DPI = 100
COLOUR_MAP = "viridis"
DIVERGING = "RdBu_r"
LEGEND_PLACE: Any = "outside lower center"

POINTS: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 3.5, "linestyle": "none", "zorder": 5}
Points = tuple[str, Mapping[str, Any]]  # a source, and its columns
_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.3,
    "lines.linewidth": 1.2,
    "lines.markersize": 2.5,
    "pdf.fonttype": 42,
    "svg.hashsalt": "igfw",
}


class StandaloneFigure(Figure):
    """A figure that pyplot does not know of, and that a notebook can show all the same."""

    def _repr_png_(self) -> bytes:
        return rendered(self, dpi=NOTEBOOK_DPI)


@dataclass(frozen=True)
class Sheet:
    """What a figure is drawn on."""

    size: Sequence[float] | None = None
    """Width and height in inches, if the figure is not to choose its own."""
    numbers: Sequence[int] | None = None
    """For each curve, which colour and marker it has. A study gives a scheme the same ones in every figure."""
    given_axes: Sequence[Axes] = ()
    """The user's own panels. If there are any, no figure is made."""
    curves_before: int = 0
    """How many curves those panels have already, whose colours the new ones must not take."""

    @property
    def is_narrow(self) -> bool:
        return self.size is not None and self.size[0] < NARROW

    def figure(self, width: float, height: float, layout_engine: Any = "constrained") -> Figure:
        """Of the sheet's size, or else of this one."""
        width, height = self.size or (width, height)
        return StandaloneFigure(figsize=(width, height), layout=layout_engine)

    def panels(self, count: int, width: float, height: float) -> list[Axes]:
        """A figure's panels in a row, or on a narrow sheet in a column."""
        if self.given_axes:
            return self.given_panels(count)
        shape = (count, 1) if self.is_narrow else (1, count)
        return list(self.figure(width, height).subplots(*shape, squeeze=False).ravel())

    def given_panels(self, count: int) -> list[Axes]:
        if len(self.given_axes) != count:
            problem = (
                f"has {len(self.given_axes)} axes, but this figure has {count} panel(s). Give a list with one for each"
            )
            raise InputError(problem, "ax")
        return list(self.given_axes)

    def add_legend(self, axes: Axes) -> None:
        """Name the curves of one panel: under the figure, or inside the panel if that is the user's."""
        # Given outright, as matplotlib would hide a label that starts with an underscore.
        lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
        figure = figure_of(axes)
        if not self.given_axes:  # `fit` sets it in as many columns as there is room for
            figure.legend(lines, [f" {line.get_label()}" for line in lines], loc=LEGEND_PLACE, ncols=len(lines))
            return
        if isinstance(figure, StandaloneFigure):  # from an earlier igfw.plot, whose legend under it is now stale
            figure.legends.clear()
        # A reference that several calls have drawn is named once.
        distinct = {(f" {line.get_label()}", str(line.get_color())): line for line in lines}
        labels = [label for label, _ in distinct]
        counts = (labels[: place + 1].count(label) for place, label in enumerate(labels))
        numbered = [label if count == 1 else f"{label} ({count})" for label, count in zip(labels, counts, strict=True)]
        axes.legend(list(distinct.values()), numbered)

    def line_style(self, curve: int, points: int = 0) -> dict[str, Any]:
        """On a curve of many points the markers are spread out, and those of different curves take turns."""
        number = self.curves_before + (self.numbers[curve] if self.numbers else curve)
        style: dict[str, Any] = {
            "color": COLOURS[number % len(COLOURS)],
            "linestyle": DASHES[number % len(DASHES)],
            "marker": MARKERS[number % len(MARKERS)],
            "markerfacecolor": "none",
            "markeredgewidth": 0.6,
        }
        if points > MOST_MARKED_POINTS and self.numbers is not None and len(self.numbers) == 1:
            style["markevery"] = []  # a lone curve needs none to be told apart, and they would pass for its points
        elif points > MOST_MARKED_POINTS:
            style["markevery"] = (MARKER_SPACING * (0.38 * curve % 1), MARKER_SPACING)
        return style


ANY_SHEET = Sheet()


@contextmanager
def styled(sheet: Sheet = ANY_SHEET) -> Iterator[None]:
    """For making a figure. A $ in its text is a dollar sign, unless `fit` is told otherwise."""
    smaller = (
        {"font.size": 8, "axes.titlesize": 8, "figure.titlesize": 9, "lines.linewidth": 1.0} if sheet.is_narrow else {}
    )
    with _drawing({"text.parse_math": False, **smaller}):
        yield


@contextmanager
def _drawing(more: Mapping[Any, Any]) -> Iterator[None]:
    with matplotlib.rc_context({**_STYLE, **more}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def with_mathematics() -> AbstractContextManager[None]:
    """For laying out a figure that has been made. Only ticks are added then, and they may have powers of ten."""
    return _drawing({"text.parse_math": True})


def colouring(low: float, high: float, colours: Any = None, is_fixed: bool = False) -> dict[str, Any]:
    """A field that takes both signs gets a diverging map, with white at 0."""
    is_signed = min(-low, high) > 0.05 * max(-low, high)
    if is_signed and not is_fixed:
        low, high = -max(-low, high), max(-low, high)
    return {"cmap": colours or (DIVERGING if is_signed and low == -high else COLOUR_MAP), "vmin": low, "vmax": high}


def draw_field(
    axes: Any, across: np.ndarray, up: np.ndarray, values: np.ndarray, body: Body | None = None, **options: Any
) -> Any:
    """A 2-D field, with a patch for each cell. Solids, which are NaN, are grey."""
    options["cmap"] = matplotlib.colormaps.get_cmap(options.get("cmap", COLOUR_MAP)).with_extremes(bad=GREY)
    aspect = "equal" if 0.1 <= aspect_ratio(across, up) <= 10 else "auto"
    values = up_to_walls(values) if body else values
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


def curves_on(axes: Axes) -> int:
    """Count the colours of the curves that a panel and its twins have. References, which are black, do not count."""
    twins = [other for other in figure_of(axes).axes if other.get_subplotspec() == axes.get_subplotspec()]
    panels = twins if axes.get_subplotspec() is not None else [axes]
    return len({str(line.get_color()) for panel in panels for line in panel.lines} - {"black"})


def figure_of(axes: Axes) -> Figure:
    return axes.figure.figure  # the panel may lie in a subfigure


def rendered(figure: Figure, kind: str = "png", dpi: int = 150, cropped: bool = True) -> bytes:
    """Cropping takes a second drawing."""
    buffer = io.BytesIO()
    with with_mathematics():
        if not cropped and (layout := figure.get_layout_engine()):  # left to savefig, it too would take a drawing
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches="tight" if cropped else None, pad_inches=0.08)
    return buffer.getvalue()
