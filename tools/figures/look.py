"""The choices that make a figure fit for a paper."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import matplotlib
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from igfw import InputError
from igfw.provisional import brief, unknown
from igfw_tools.analysis.arguments import number, numbers


class LookOptions(TypedDict, total=False):
    title: str | None
    xlabel: str | None
    ylabel: str | None
    labels: Sequence[str] | None
    size: Sequence[float] | str | None
    cmap: str | None
    range: Sequence[float] | str | None
    levels: int | Sequence[float] | str | None
    dpi: int | None


@dataclass(frozen=True)
class Look:
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Sequence[str] | None = None
    """One for each run."""
    size: Sequence[float] | None = None
    """Width and height, in inches."""
    cmap: str | None = None
    range: Sequence[float] | None = None
    """Of the variable: the colour scale of a field, or the vertical axis of a curve."""
    levels: int | Sequence[float] | None = None
    dpi: int | None = None

    @classmethod
    def read(cls, options: Mapping[str, Any]) -> Look:
        """From the keywords of `plot`, which may also be spelled as their flags are."""
        for key in options.keys() - LookOptions.__annotations__:
            raise TypeError(f"plot() got an {unknown('keyword', key, LookOptions.__annotations__)}")
        given = {key: value for key, value in options.items() if value is not None}
        if isinstance(given.get("labels"), str):
            given["labels"] = [given["labels"]]
        if isinstance(given.get("size"), str):
            given["size"] = given["size"].lower().replace("x", ",")
        for key in given.keys() & {"size", "range", "levels", "dpi"}:
            is_count = key == "dpi" or (key == "levels" and str(given[key]).isdecimal())
            given[key] = int(number(given[key], f"--{key}")) if is_count else numbers(given[key], f"--{key}")
        return cls(**given)

    def __post_init__(self) -> None:
        check_interval(self.range, "--range")
        if self.size is not None and not (len(self.size) == 2 and all(1 <= inches <= 40 for inches in self.size)):
            raise InputError(f"found {list(self.size)}; expected a width and a height, from 1 to 40 inches", "--size")
        if self.dpi is not None and not 20 <= self.dpi <= 1200:
            raise InputError(f"found {self.dpi}; expected 20 to 1200", "--dpi")
        if self.cmap is not None and self.cmap not in matplotlib.colormaps:
            names = [name for name in matplotlib.colormaps if not name.endswith("_r")]
            raise InputError(unknown("colour map", self.cmap, names), "--cmap")
        count = self.levels if isinstance(self.levels, int) else 1 if self.levels is None else len(self.levels)
        if not 1 <= count <= 1000:
            raise InputError(f"found {brief(self.levels)}; expected a count from 1 to 1000, or values", "--levels")

    def apply(self, figure: Figure, title: str, is_curve: bool) -> None:
        if heading := title if self.title is None else self.title:
            figure.suptitle(heading, wrap=self.title is None and "$" not in heading)
        if self.size:
            figure.set_size_inches(self.size[0], self.size[1])
        for axes in (axes for axes in figure.axes if axes.get_label() != "<colorbar>"):
            for given, axis in ((self.xlabel, axes.xaxis), (self.ylabel, axes.yaxis)):
                if given is not None and axis.get_label_text():
                    axis.set_label_text(given)
            if self.range and is_curve:
                axes.set_ylim(self.range[0], self.range[1])
        own = {text.strip() for text in (self.title, self.xlabel, self.ylabel, *(self.labels or ())) if text}
        for text in figure.findobj(Text):
            if text.get_text().split(", t = ")[0].strip() in own | {
                text.split(", t = ")[0] for text in own
            } and _is_mathematics(text.get_text()):
                text.set_parse_math(True)


def check_interval(bounds: Sequence[float] | None, flag: str) -> None:
    if bounds is not None and not (len(bounds) == 2 and -math.inf < bounds[0] < bounds[1] < math.inf):
        raise InputError(f"found {list(bounds)}; expected two numbers, the second greater", flag)


def _is_mathematics(text: str) -> bool:
    try:
        return "$" in text and bool(MathTextParser("path").parse(text))
    except (ValueError, RecursionError):
        return False
