"""Pictures of finished runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from igfw import InputError
from igfw.internals import brief, spelling, under, unknown, user_path
from igfw_plugins.output.results.result import Result, folder_of
from igfw_plugins.support.files.run_files import SUMMARY
from igfw_plugins.support.files.writing import is_same_file, write_output
from igfw_tools.analysis import arguments
from igfw_tools.analysis.means import Means

from .formats import check_format
from .kinds import Plot
from .look import Look, LookOptions, check_interval
from .movie import check_movie
from .style import rendered, styled
from .subject import Subject, is_study, of_runs, of_spectra, of_study, stored_rows

DRAWERS: dict[str, Callable[[Plot], Figure]] = {
    **dict.fromkeys(("auto", "profile", "field", "contour", "schlieren"), Plot.still),
    "surface": Plot.surface,
    "space-time": Plot.space_time,
    "history": Plot.history,
    "spectrum": Plot.spectrum,
    "convergence": Plot.errors,
    "cost": Plot.errors,
    "dispersion": Plot.dispersion,
}
KINDS = (*DRAWERS, "animation")
DPI = 200


def plot(
    runs: Result | str | Path | Sequence[Result | str | Path],
    *,
    kind: str = "auto",
    variable: str | Sequence[str] | None = None,
    at: Mapping[str, float] | str | Sequence[str] | None = None,
    zoom: Sequence[float] | str | None = None,
    reference: Result | str | Path | None = None,
    time: float | str | None = None,
    out: str | Path | None = None,
    on: str | None = None,
    average: bool = False,
    mean_over: str | Sequence[str] | None = None,
    case: str | None = None,
    cells: Any = None,
    variants: str | Sequence[str] | None = None,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    **options: Unpack[LookOptions],
) -> Figure:
    """Draw one run, several runs together or a study, and return the matplotlib figure.

    - `runs`: a `Result` or the folder of a run, a list of those, or the folder of a study.
    - `kind`: `"profile"`, `"field"`, `"contour"`, `"schlieren"`, `"surface"`, `"space-time"`, `"history"`,
      `"spectrum"`, `"dispersion"` or `"animation"`. A study also has `"convergence"` and `"cost"`. The default is a
      profile for data on a line, and otherwise a field.
    - `variable`: the variable or quantity, by default `rho`. For a history, it lists columns.
    - `at`: the position of a cut through a 2-D or 3-D run, as in `{"z": 1.5}`.
    - `zoom`: a range of the horizontal axis, as in `(0.6, 0.9)`. For a field, the vertical range may follow.
    - `reference`: a run, a NetCDF file or a table, to draw beside the curves.
    - `time`: the time of a stored frame. The default is the run's last state.
    - `out`: the file to save, whose suffix picks the format. By default nothing is saved. An animation needs it.
    - `on`: the solid, or the side such as `"y_low"`, for a surface.
    - `average`, `mean_over`: whether to use the mean in time, and the axes to take the mean over.
    - `case`, `cells`, `variants`: which case, grid and schemes of a study to draw.
    - `ax`: matplotlib axes to draw into, one for each panel. The rest of their figure is left alone.

    Further keywords set the look:

    - `title`, `xlabel`, `ylabel`: texts. `labels` lists a name for each run in the legend.
    - `size`, `dpi`: the width and height in inches, and the pixels per inch.
    - `cmap`, `range`, `levels`: a colour map or one colour; the variable's range; the number of contours, or their
      values.
    - `inset`: a range to enlarge inside the axes, in the form of `zoom`.
    - `log`: the logarithmic axes, as `"x"`, `"y"` or `"xy"`.
    """
    suffix = Path(out).suffix[1:].lower() if out else ""
    shown: dict[str, Any] = {
        "variable": variable,
        "at": at,
        "zoom": zoom,
        "reference": reference,
        "time": time,
        "on": on,
    }
    if ax is not None and spelling(str(kind)) == "animation":
        raise InputError("cannot hold an animation, which makes a figure of its own for each frame", "ax")
    asked = requested(suffix, kind=kind, average=average, mean_over=mean_over, **shown, **options)
    if ax is not None:
        asked = replace(asked, given_axes=_given_axes(ax, asked))
    if out and asked.kind != "animation":
        check_format(suffix)
    if out and asked.reference and is_same_file(user_path(out), asked.reference):
        raise InputError(f"{out} is the reference, and would be lost. Choose another name", "-o")
    sources = list(runs) if isinstance(runs, list | tuple) else [runs]
    figure, content = drawn(asked, _subject(sources, case, cells, variants), suffix)
    if out:
        write_output(out, content)
    return figure


def requested(
    suffix: str,
    *,
    kind: str = "auto",
    variable: Any = None,
    at: Any = None,
    zoom: Any = None,
    reference: Any = None,
    time: Any = None,
    on: str | None = None,
    average: bool = False,
    mean_over: Any = None,
    **options: Any,
) -> Plot:
    """The figure that the keywords of `plot` ask for, checked as far as it can be without any runs."""
    kind = spelling(str(kind))
    look = Look.read(options)
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS), "--kind")
    variable = None if variable is None else arguments.names(variable, "--variable")
    zoom = None if zoom is None else arguments.numbers(zoom, "--zoom")
    time = None if time is None else arguments.number(time, "--time")
    zoom, height = (zoom[:2], zoom[2:]) if zoom and len(zoom) == 4 else (zoom, None)
    for bounds in (zoom, height):
        check_interval(bounds, "--zoom")
    for flag, bounds in (("--zoom", zoom), ("--inset", look.inset)):
        if "x" in look.log and bounds and bounds[0] <= 0:
            raise InputError(f"starts at {bounds[0]:g}, but the axis is logarithmic. Start above 0", flag)
    means = Means.read(average, mean_over)
    if on is not None and kind not in ("auto", "surface"):
        raise InputError("chooses the solid or wall of a surface, so it needs --kind surface", "--on")
    kind = "surface" if on is not None else kind
    if kind == "animation":
        check_movie(suffix)
    with under("--reference"):
        if isinstance(reference, Result):
            reference.check_folder()
        beside = folder_of(reference) if reference else None
    return Plot(
        subject=Subject({}),
        kind=kind,
        variable=variable,
        at=arguments.positions(at),
        zoom=zoom,
        reference=beside,
        time=time,
        look=look,
        on=on,
        means=means,
        height=height,
    )


def drawn(asked: Plot, subject: Subject, suffix: str) -> tuple[Figure, bytes]:
    """The figure, and its file if a format is given."""
    asked = replace(asked, subject=subject.relabelled(asked.look.labels))
    if subject.symbols:
        if asked.kind not in ("auto", "dispersion"):
            raise InputError(f"found {asked.kind!r}, but a study of spectra has only its dispersion to draw", "--kind")
        asked = replace(asked, kind="dispersion")
    with styled(asked.sheet):
        if asked.kind == "animation":
            return asked.animation(suffix)
        earlier_labels = [axes.get_ylabel() if axes.lines else "" for axes in asked.given_axes]
        figure = DRAWERS[asked.kind](asked)
    for axes, earlier in zip(asked.given_axes, earlier_labels, strict=True):
        if earlier and asked.look.ylabel is None:  # the label must hold for the earlier curves too
            axes.set_ylabel(", ".join(dict.fromkeys([*earlier.split(", "), axes.get_ylabel()])))
    return figure, rendered(figure, suffix, asked.look.dpi or DPI, cropped=not asked.look.size) if suffix else b""


def _given_axes(ax: Any, asked: Plot) -> list[Axes]:
    panels = list(np.ravel(np.array(ax, dtype=object)))
    if not panels or not all(isinstance(panel, Axes) for panel in panels):
        raise InputError(f"found {brief(ax)}; expected matplotlib axes, as plt.subplots() returns them", "ax")
    if asked.look.size:
        raise InputError("cannot be given together with ax. Give the size to the figure that holds the axes", "size")
    return panels


def _subject(sources: Sequence[Any], case: str | None, cells: Any, variants: str | Sequence[str] | None) -> Subject:
    # A run may have been written into a study's folder, or a study into a run's. The run then comes first.
    studies = [source for source in sources if is_study(source) and not (user_path(source) / SUMMARY).exists()]
    if not studies:
        for flag, value in (("--case", case), ("--cells", cells), ("--variant", variants)):
            if value is not None:
                raise InputError("chooses among the runs of a study, but no study's folder is named", flag)
        return of_runs(sources)
    if len(sources) > 1:
        raise InputError(f"{studies[0]} holds a study, which is drawn alone. Name runs from its runs/ to mix them")
    folder = user_path(studies[0])
    rows = stored_rows(folder)
    names = [variants] if isinstance(variants, str) else variants
    return of_spectra(rows, names) if "imag" in rows else of_study(folder, rows, case, cells, names)
