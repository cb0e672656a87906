"""Pictures of finished runs."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from matplotlib.figure import Figure

from igfw import InputError
from igfw.provisional import spelling, under, unknown, user_path
from igfw_plugins.files import is_same_file, write_output
from igfw_plugins.results.result import Result, folder_of
from igfw_plugins.results.result import open as open_result
from igfw_tools.analysis import arguments
from igfw_tools.analysis.means import Means

from .formats import check_format
from .kinds import Plot
from .labels import labels_of
from .look import Look, LookOptions, check_interval
from .movie import check_movie
from .style import rendered, styled

KINDS = (
    "auto",
    "profile",
    "field",
    "contour",
    "schlieren",
    "surface",
    "space-time",
    "history",
    "spectrum",
    "animation",
)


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
    **options: Unpack[LookOptions],
) -> Figure:
    """A figure of one run or several together, saved to `out` if that is given. An animation needs `out`.

    `at` cuts through a 2-D or 3-D run, as in {"z": 1.5}. `zoom` is a range of the horizontal axis, which
    that of a field's vertical axis may follow.
    """
    kind, look, suffix = spelling(kind), Look.read(options), Path(out).suffix[1:].lower() if out else ""
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS), "--kind")
    variable = None if variable is None else arguments.names(variable, "--variable")
    zoom = None if zoom is None else arguments.numbers(zoom, "--zoom")
    time = None if time is None else arguments.number(time, "--time")
    zoom, height = (zoom[:2], zoom[2:]) if zoom and len(zoom) == 4 else (zoom, None)
    for bounds in (zoom, height):
        check_interval(bounds, "--zoom")
    means = Means.read(average, mean_over)
    if on is not None and kind not in ("auto", "surface"):
        raise InputError("names a solid or a wall, and needs --kind surface", "--on")
    kind = "surface" if on is not None else kind
    if kind == "animation":
        check_movie(suffix)
    elif out:
        check_format(suffix)
    results = _labelled(list(runs) if isinstance(runs, list | tuple) else [runs], look)
    with under("--reference"):
        beside = folder_of(reference) if reference else None
    if out and beside and is_same_file(user_path(out), beside):
        raise InputError(f"{out} is the reference, and would be lost. Choose another name", "-o")
    asked = Plot(results, kind, variable, arguments.positions(at), zoom, beside, time, look, on, means, height)
    with styled():
        if kind == "animation":
            figure, content = asked.animation(suffix)
        else:
            special = {"history": asked.history, "spectrum": asked.spectrum, "surface": asked.surface}
            figure = (special | {"space-time": asked.space_time}).get(kind, asked.still)()
            content = rendered(figure, suffix, look.dpi or 200, cropped=not look.size) if out else b""
    if out:
        write_output(out, content)
    return figure


def _labelled(runs: Sequence[Any], look: Look) -> dict[str, Result]:
    results = [open_result(run) for run in runs]
    if not results:
        raise InputError("name at least one run")
    if look.labels and not len(results) == len(look.labels) == len(set(look.labels)):
        raise InputError(f"needs a different one for each of the {len(results)} run(s)", "--label")
    labels = look.labels or labels_of(results)
    for label, result in zip(labels, results, strict=True):
        if result.summary["status"] != "done":
            warnings.warn(f"{label} {result.summary['status']} at t = {result.summary['time']:.6g}", stacklevel=3)
    return dict(zip(labels, results, strict=True))
