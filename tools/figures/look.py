"""The choices that make a figure fit for a paper."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure

from igfw import InputError
from igfw.internals import brief, unknown
from igfw_tools.analysis.arguments import number, numbers

from .fitting import fit, panels_of, read_texts_of_panel
from .insets import add_curve_inset
from .style import Sheet

USUAL_TITLE = "igfw-title"  # marks a title that igfw chose
PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}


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
    inset: Sequence[float] | str | None
    log: str | None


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
    """A colour map, or one colour."""
    range: Sequence[float] | None = None
    """Of the variable: the colour scale of a field, or the vertical axis of a curve."""
    levels: int | Sequence[float] | None = None
    dpi: int | None = None
    inset: Sequence[float] | None = None
    """The range of the horizontal axis to enlarge. For a field, that of the vertical axis follows."""
    log: str = ""
    """The axes that are logarithmic."""

    @classmethod
    def read(cls, options: Mapping[str, Any]) -> Look:
        """From the keywords of `plot`, which may also be spelled as their flags are."""
        for key in options.keys() - LookOptions.__annotations__:
            raise TypeError(f"plot() got an {unknown('keyword', key, LookOptions.__annotations__)}")
        given = {key: value for key, value in options.items() if value is not None}
        if not isinstance(given.get("labels", []), list | tuple):
            given["labels"] = [given["labels"]]
        if "size" in given:
            given["size"] = _inches(given["size"])
        for key in given.keys() & {"range", "levels", "dpi", "inset"}:
            is_count = key == "dpi" or (key == "levels" and str(given[key]).isdecimal())
            given[key] = int(number(given[key], f"--{key}")) if is_count else numbers(given[key], f"--{key}")
        for key in given.keys() & {"title", "xlabel", "ylabel", "cmap", "log"}:
            if not isinstance(given[key], str):
                raise InputError(f"found {brief(given[key])}; expected text", f"--{key}")
        if "labels" in given:
            given["labels"] = [str(label) for label in given["labels"]]
        if "log" in given:
            given["log"] = given["log"].lower().replace(",", "")
        return cls(**given)

    def __post_init__(self) -> None:
        check_interval(self.range, "--range")
        if self.size is not None and not (len(self.size) == 2 and all(1 <= inches <= 40 for inches in self.size)):
            raise InputError(f"found {list(self.size)}; expected a width and a height, from 1 to 40 inches", "--size")
        if self.dpi is not None and not 20 <= self.dpi <= 1200:
            raise InputError(f"found {self.dpi}; expected 20 to 1200", "--dpi")
        if self.log not in ("", "x", "y", "xy", "yx"):
            raise InputError(f"found {brief(self.log)}; expected x, y or xy", "--log")
        for bounds in [self.inset[:2], self.inset[2:]] if self.inset and len(self.inset) == 4 else [self.inset]:
            check_interval(bounds, "--inset")
        if self.cmap is not None and self.cmap not in matplotlib.colormaps and not is_color_like(self.cmap):
            names = [name for name in matplotlib.colormaps if not name.endswith("_r")]
            raise InputError(unknown("colour map or colour", self.cmap, ["black", *names]), "--cmap")
        count = self.levels if isinstance(self.levels, int) else 1 if self.levels is None else len(self.levels)
        if not 1 <= count <= 1000:
            raise InputError(f"found {brief(self.levels)}; expected a count from 1 to 1000, or values", "--levels")

    def apply(self, figure: Figure, sheet: Sheet, title: str, is_curve: bool, names: Sequence[str] = ()) -> None:
        """`names` are further texts of the user's own, in which mathematics may stand."""
        heading = title if self.title is None else self.title
        for axes in sheet.given_axes or panels_of(figure):
            for given, axis in ((self.xlabel, axes.xaxis), (self.ylabel, axes.yaxis)):
                if given is not None and axis.get_label_text():
                    axis.set_label_text(given)
            if is_curve:
                self._apply_to_curves(axes)
        user_texts = [text for text in (self.title, self.xlabel, self.ylabel, *(self.labels or ()), *names) if text]

        if sheet.given_axes:  # the rest of the figure, and its layout, are the user's
            self._entitle(sheet.given_axes[0], heading)
            for axes in sheet.given_axes:
                read_texts_of_panel(axes, user_texts)
            return
        if heading:
            figure.suptitle(heading)
        fit(figure, user_texts, may_grow=not self.size)

    def _entitle(self, axes: Axes, heading: str) -> None:
        """Keep a title that the panel has, unless an earlier call gave it one that no longer describes all of it."""
        if self.title is not None:
            axes.set_title(heading, gid=None)
        elif axes.title.get_gid() != USUAL_TITLE and not axes.get_title():
            axes.set_title(heading, gid=USUAL_TITLE)
        elif axes.title.get_gid() == USUAL_TITLE and axes.get_title() != heading:
            axes.set_title("")

    def _apply_to_curves(self, axes: Axes) -> None:
        for name in self.log:
            _make_logarithmic(axes, name)
        if self.range:
            if axes.get_yscale() == "log" and self.range[0] <= 0:
                raise InputError(f"found {list(self.range)}, but the axis is logarithmic. Start above 0", "--range")
            axes.set_ylim(self.range[0], self.range[1])
        if self.inset:
            if len(self.inset) != 2:
                raise InputError(f"found {list(self.inset)}; expected two numbers for a curve", "--inset")
            add_curve_inset(axes, self.inset, may_stretch=not self.range)


def _make_logarithmic(axes: Axes, name: str) -> None:
    if getattr(axes, f"get_{name}scale")() == "log":
        return
    values = np.concatenate([np.array(line.get_xydata(), dtype=float)[:, "xy".index(name)] for line in axes.lines])
    label = getattr(axes, f"get_{name}label")()
    if not (values > 0).any():
        raise InputError(f"needs positive values, but {label} has none", "--log")
    if (values < 0).any():
        warnings.warn(f"{label} has negative values, which a logarithmic axis leaves out", stacklevel=6)
    getattr(axes, f"set_{name}scale")("log", nonpositive="mask")


def _inches(size: Any) -> list[float]:
    """From two lengths, such as `3.4,2.6` or `85mm,60mm`. A unit on the last one serves both."""
    items = re.split("[,x×]", size.lower()) if isinstance(size, str) else list(np.ravel(np.array(size, dtype=object)))
    units = [unit for item in items for unit in PER_INCH if str(item).strip().endswith(unit)]
    lengths = []
    for item in items:
        unit = next((unit for unit in PER_INCH if str(item).strip().endswith(unit)), units[-1] if units else "in")
        length = item.strip().removesuffix(unit) if isinstance(item, str) else item
        lengths.append(number(length, "--size") / PER_INCH[unit])
    return lengths


def check_interval(bounds: Sequence[float] | None, flag: str) -> None:
    if bounds is not None and not (len(bounds) == 2 and -math.inf < bounds[0] < bounds[1] < math.inf):
        raise InputError(f"found {list(bounds)}; expected two numbers, the second greater", flag)
