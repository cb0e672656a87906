"""Makes a figure's words fit: none is cut off, and none lies over another."""

from __future__ import annotations

import re
import string
import textwrap
import warnings
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, NullFormatter, ScalarFormatter

from igfw import InputError

from .style import LEGEND_PLACE, styled, with_mathematics

UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
MOST_LEGEND_SHARE = 0.4  # of the figure's height
SMALLEST_FONT = 6
SHORTEST_LINE = 10  # characters
TICK_GAP = 0.5  # of the font's size, between neighbouring labels along the horizontal axis
MOST_ROUNDS = 8


def fit(figure: Figure, mathematics: Collection[str] = (), may_grow: bool = True) -> Figure:
    """Letter the panels, wrap long text, and thin out ticks. `$...$` is set as mathematics in the given texts."""
    _read_texts(figure, mathematics)
    _letter_panels(figure)
    with with_mathematics(), warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied")
        for title in figure.texts:
            _wrap(title, 0.97 * figure.bbox.width)
        if figure.legends:
            _fit_legend(figure, may_grow)
        try:
            _fit_panels(figure)
        except UserWarning:
            raise InputError("leaves no room for the panels beside their labels. Make it larger", "--size") from None
    return figure


def panels_of(figure: Figure) -> list[Axes]:
    return [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]


def read_texts_of_panel(axes: Axes, mathematics: Collection[str]) -> None:
    """Set `$...$` as mathematics in the given texts, where they stand in a panel's title, labels or legend."""
    legend = axes.get_legend()
    _read([axes.title, axes.xaxis.label, axes.yaxis.label, *(legend.texts if legend else ())], mathematics)


def _read(texts: Iterable[Text], mathematics: Collection[str]) -> None:
    user_texts = {text.strip() for text in mathematics}
    for text in texts:
        words = text.get_text()
        # igfw may have added to it.
        is_user_text = any(f"{words.strip()},".startswith(f"{start},") for start in user_texts)
        text.set_text(UNPRINTABLE.sub("\ufffd", words.replace("\t", " ")))
        text.set_parse_math(is_user_text and is_mathematics(text.get_text()))


def _read_texts(figure: Figure, mathematics: Collection[str]) -> None:
    _read(figure.findobj(Text), mathematics)
    for axis in _every_axis(figure):
        formatter = axis.get_major_formatter()
        if isinstance(formatter, StrCategoryFormatter):  # the user's words, which must not be taken for mathematics
            places = axis.get_majorticklocs()
            labels = [UNPRINTABLE.sub("\ufffd", label) for label in formatter.format_ticks(list(places))]
            axis.set_ticks(places, labels, parse_math=False, rotation=90 * (sum(map(len, labels)) > 24))
            continue
        for tick in (*axis.majorTicks, *axis.minorTicks):
            tick.label1.set_parse_math(True)
            tick.label2.set_parse_math(True)
        axis.get_offset_text().set_parse_math(True)


def is_mathematics(text: str) -> bool:
    try:
        return "$" in text and all(MathTextParser("path").parse(line or " ") for line in text.split("\n"))
    except (ValueError, RecursionError):
        return False


def _letter_panels(figure: Figure) -> None:
    panels = panels_of(figure)
    if 1 < len(panels) <= len(string.ascii_lowercase):
        for letter, axes in zip(string.ascii_lowercase, panels, strict=False):
            axes.title.set(text=f"({letter}) {axes.get_title()}".strip(), x=0, horizontalalignment="left")


def _wrap(text: Text, room: float) -> bool:
    """Break a text into lines that are no longer than `room`, in pixels, or else shrink it.

    Returns whether it changed.
    """

    def length() -> float:
        box = text.get_window_extent()
        return float(box.height if text.get_rotation() == 90 else box.width)

    if not text.get_text() or length() <= room:
        return False
    before = text.get_text(), text.get_fontsize()
    lines = text.get_text().split("\n")
    # Mathematics stays whole. A letter stands in for its spaces meanwhile.
    if has_formulas := text.get_parse_math():
        lines = [re.sub(r"\$.*?\$", lambda match: match[0].replace(" ", "\0"), line) for line in lines]
    width = max(map(len, lines))
    while length() > room and width > SHORTEST_LINE:
        width = max(SHORTEST_LINE, min(width - 1, int(width * room / length())))
        options: dict[str, Any] = {"break_long_words": not has_formulas, "break_on_hyphens": False}
        text.set_text("\n".join(textwrap.fill(line, width, **options) for line in lines).replace("\0", " "))
    if length() > room:
        text.set_fontsize(max(SMALLEST_FONT, float(text.get_fontsize()) * room / length()))
    return (text.get_text(), text.get_fontsize()) != before


def _fit_legend(figure: Figure, may_grow: bool) -> None:
    first = figure.legends[0]
    entries = [(text.get_text(), text.get_parse_math()) for text in first.texts]
    font = float(first.texts[0].get_fontsize())
    room = 0.98 * figure.bbox.width

    def set_in(columns: int) -> Any:
        figure.legends[0].remove()
        with styled():
            labels = [label for label, _ in entries]
            legend = figure.legend(first.legend_handles, labels, loc=LEGEND_PLACE, ncols=columns, fontsize=font)  # type: ignore[arg-type]
        for text, (_, has_formulas) in zip(legend.texts, entries, strict=True):
            text.set_parse_math(has_formulas)
            _wrap(text, room - 4 * font * figure.dpi / 72)
        return legend.get_window_extent()

    while True:
        # Each count of rows is tried with the fewest columns that give it, so that the rows are evenly filled.
        for columns in dict.fromkeys(-(-len(entries) // rows) for rows in range(1, len(entries) + 1)):
            if (box := set_in(columns)).width <= room:
                break
        if box.height <= MOST_LEGEND_SHARE * figure.bbox.height:
            return
        if may_grow:
            figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
            return
        if font <= SMALLEST_FONT:
            raise InputError("is too small for the legend. Make it larger, or give shorter labels", "--size")
        font -= 1


def _fit_panels(figure: Figure) -> None:
    """Each change moves the panels, and so they are laid out again until nothing changes."""
    layout: Any = figure.get_layout_engine()
    panels = panels_of(figure)
    for axes in panels:  # a title that is too wide would squeeze the panels to nothing
        _wrap(axes.title, 0.9 * figure.bbox.width / axes.get_gridspec().ncols)  # type: ignore[union-attr]
    for _ in range(MOST_ROUNDS):
        layout.execute(figure)
        for axes in figure.axes:
            axes.apply_aspect()
        changes = [_thin_ticks(axis) for axis in _every_axis(figure)]
        for axes in figure.axes:
            changes.append(_wrap(axes.title, axes.bbox.width))
            changes.append(_wrap(axes.xaxis.label, 1.1 * axes.bbox.width))
            changes.append(_wrap(axes.yaxis.label, 1.3 * axes.bbox.height))
        if not any(changes):
            return


def _every_axis(figure: Figure) -> Iterator[Axis]:
    for axes in figure.axes:
        for each in (axes, *axes.child_axes):
            yield each.xaxis
            yield each.yaxis


def _thin_ticks(axis: Axis) -> bool:
    """Take away some ticks if their labels touch. Returns whether anything has changed."""
    labels = _shown_labels(axis)
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ScalarFormatter) and formatter.get_offset() and not formatter.get_useMathText():
        formatter.set_useMathText(True)  # a journal sets a common factor as a power of ten, and not as 1e-4
        return True
    if len(labels) < 2 or not _touch(axis, list(labels.values())):
        return False
    if isinstance(axis.get_major_locator(), MaxNLocator):
        for bins in range(len(labels) - 1, 0, -1):
            axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=min(bins, 2)))
            if len(_shown_labels(axis)) < len(labels):
                break
    else:
        kept = list(labels)[::2]
        axis.set_ticks(kept, [labels[place].get_text() for place in kept])
        axis.set_minor_formatter(NullFormatter())
    return True


def _shown_labels(axis: Axis) -> dict[float, Text]:
    """By their places, in order."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    labels = {
        float(label.get_position()[axis.axis_name == "y"]): label  # type: ignore[attr-defined]
        for label in axis.get_ticklabels(which="both")
        if label.get_text()
    }
    return {place: labels[place] for place in sorted(labels) if low - slack <= place <= high + slack}


def _touch(axis: Axis, labels: list[Text]) -> bool:
    gap = TICK_GAP * float(labels[0].get_fontsize()) * axis.figure.dpi / 72
    boxes = [label.get_window_extent().padded(gap / 2, 0) for label in labels]
    return any(one.overlaps(other) for one, other in pairwise(boxes))
