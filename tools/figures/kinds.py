"""The kinds of figure that `plot` draws, each from the same request."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from igfw import InputError
from igfw.internals import locating_plugin_errors, parse_toml, spelling, split_choices, under, unknown
from igfw.plugin import Scheme
from igfw_plugins.output.results.result import Result, first_variable
from igfw_plugins.output.results.result import open as open_result
from igfw_plugins.physics.equations.fourier import BETA, symbol
from igfw_plugins.support.files.text_table import usual_name
from igfw_tools.analysis import fields as analysis
from igfw_tools.analysis.means import Means
from igfw_tools.analysis.reference import exact_line, read_curves, read_reference
from igfw_tools.analysis.surface import surface

from . import charts, drawing, errors, planes
from .bodies import Body, body_of
from .charts import usual_columns
from .look import Look
from .movie import movie
from .palette import LABELS, NORM_NAMES
from .planes import Shading, View
from .style import Sheet, curves_on, rendered
from .subject import Reference, Subject

MOST_MARKERS = 300


@dataclass(frozen=True)
class Plot:
    subject: Subject
    kind: str
    variable: str | None
    at: Mapping[str, float]
    zoom: Sequence[float] | None
    reference: Path | None
    time: float | None
    look: Look
    on: str | None
    means: Means
    height: Sequence[float] | None
    """A range of a field's vertical axis."""
    given_axes: Sequence[Axes] = ()
    """The user's own panels, if the figure is not to be a new one."""

    @property
    def results(self) -> dict[str, Result]:
        return self.subject.results

    @cached_property
    def sheet(self) -> Sheet:
        curves_before = max(map(curves_on, self.given_axes), default=0)
        return Sheet(self.look.size, self.subject.numbers, self.given_axes, curves_before)

    @property
    def first(self) -> Result:
        return next(iter(self.results.values()))

    def still(self) -> Figure:
        views = {label: self._view(run, self.means.state(run, self.time)) for label, run in self.results.items()}
        dimensions = self._dimensions(views)
        if self.kind != "auto" and (self.kind == "profile") != (dimensions == 1):
            mend = "Cut it to a line with --at, as in --at y=0" if self.kind == "profile" else "Use --kind profile"
            raise InputError(f"{self.kind!r} does not suit data with {dimensions} dimension(s). {mend}", "--kind")
        idle = {"cmap": self.look.cmap} if dimensions == 1 else {"reference": self.reference}
        self._warn_of(**idle, levels=self.look.levels if dimensions == 1 or self.kind == "schlieren" else None)
        return self._drawn(views)

    def surface(self) -> Figure:
        self._warn_of(cmap=self.look.cmap, levels=self.look.levels)
        if len(wanted := split_choices(self.variable or "p")) != 1:
            raise InputError(f"found {self.variable}; a surface plot shows one column", "--variable")
        states = {label: self.means.state(run, self.time) for label, run in self.results.items()}
        pairs = zip(self.results.values(), states.values(), strict=True)
        tables = [surface(run, state, self.on, wanted, self.at, self.means.over) for run, state in pairs]
        if any(len(table) < 2 or table.attrs["axes"] != tables[0].attrs["axes"] for table in tables):
            raise InputError(
                "a surface plot needs each wall to have more than a point, and all to lie along the same axes. Use "
                "igfw export to get the values",
                "--kind",
            )
        name = str(tables[0].columns[-1])
        points = None
        if self.reference:
            with under("--reference"):
                columns = read_curves(self.reference, drawing.longest_axis(tables[0]))
                if (usual := usual_name(name)) not in columns:
                    raise InputError(f"{self.reference} has {', '.join(columns)}, but no {name}")
            points = self.reference.name, columns | {name: columns[usual]}
        moments = {label: xarray.DataArray(0, {"time": state.time, **self.at}) for label, state in states.items()}
        labels, title = self._timed(moments)
        figure = drawing.surfaces(dict(zip(labels, tables, strict=True)), points, self.sheet)
        return self._finished(figure, f"{title}, on {tables[0].attrs['on']}")

    def space_time(self) -> Figure:
        self._warn_of(reference=self.reference, time=self.time, average=self.means.in_time or None)
        lines = replace(self, means=replace(self.means, in_time=False))

        def line(run: Result, state: xarray.Dataset) -> xarray.DataArray:
            if (values := lines._view(run, state).values).ndim != 1:
                raise InputError("space-time needs a line. Cut one with --at, or use --mean-over", "--kind")
            return values

        stacks = {label: analysis.in_time(run, partial(line, run)) for label, run in self.results.items()}
        _, title = lines._timed({label: stack.isel(time=0) for label, stack in stacks.items()})
        return self._fields({label: View(stack) for label, stack in stacks.items()}, re.sub(", t = [^,]*", "", title))

    def history(self) -> Figure:
        self._warn_of_means()
        self._warn_of(at=self.at, time=self.time, cmap=self.look.cmap, levels=self.look.levels)
        tables = {label: self._series(result) for label, result in self.results.items()}
        known = [name for name in next(iter(tables.values())) if all(name in table for table in tables.values())]
        known += ["dissipation"] if "kinetic_energy" in known else []
        by_spelling = {spelling(name): name for name in known}
        usual = usual_columns(
            next(iter(tables.values())), any(table.get("enstrophy", table.step * 0).any() for table in tables.values())
        )
        wanted = self.variable.split(",") if self.variable else usual
        with under("--reference"):
            given = (self.reference.name, read_curves(self.reference, "time")) if self.reference else None
        points = given or self.subject.published.get("history")
        if points and not self.variable:
            wanted = [name for name in points[1] if name in by_spelling.values() and name != "time"]
            wanted = wanted if 0 < len(wanted) <= 3 else usual_columns(next(iter(tables.values())), True)
        for name in wanted:
            if spelling(name) not in by_spelling:
                raise InputError(unknown("column", name, by_spelling.values()), "--variable")
        columns = [by_spelling[spelling(name)] for name in wanted]
        if given and points and set(columns).isdisjoint(points[1]):
            raise InputError(f"{points[0]} has {', '.join(points[1])}, but no {' or '.join(columns)}", "--reference")
        return self._finished(charts.histories(tables, columns, points, self.sheet), self.first.final.attrs["title"])

    def spectrum(self) -> Figure:
        self._warn_of_means()
        self._warn_of(at=self.at, variable=self.variable, cmap=self.look.cmap, levels=self.look.levels)
        curves = {
            label: analysis.energy_spectrum(analysis.state_at(run, self.time)) for label, run in self.results.items()
        }
        curves, title = self._timed(curves)
        points = None
        beside = self._reference()
        with under("--reference"):
            if beside and beside.path.is_dir():
                curve = analysis.energy_spectrum(analysis.state_at(open_result(beside.path), self.time))[1:]
                points = beside.name, {"k": curve.k.values, "energy": curve.values}
            elif self.reference:
                points = self.reference.name, read_curves(self.reference, "k")
                if "energy" not in points[1]:
                    raise InputError(f"{self.reference} needs the columns k and energy")
        return self._finished(charts.energy_spectra(curves, points, self.sheet), title)

    def errors(self) -> Figure:
        """Against the number of cells, or against the cost."""
        self._warn_of_means()
        self._warn_of(
            at=self.at, time=self.time, reference=self.reference, cmap=self.look.cmap, levels=self.look.levels
        )
        if (rows := self.subject.rows) is None or "scored" not in rows:
            raise InputError(f"{self.kind!r} needs the folder of a comparison", "--kind")
        if self.kind == "cost" and "cost_spread" not in rows:
            raise InputError(
                "this study is too old to have timings of its schemes. Repeat it to measure them", "--kind"
            )
        known = {spelling(name[3:]): name[3:] for name in rows if name.startswith("l1_") and rows[name].notna().any()}
        if self.variable and spelling(self.variable) not in known:
            raise InputError(unknown("variable with errors", self.variable, known.values()), "--variable")
        variable = known[spelling(self.variable)] if self.variable else rows.scored.iloc[0]
        norm = rows.norm.iloc[0] if "norm" in rows else "l1"
        curves = errors.curves_of(rows, f"{norm}_{variable}", needs_cost=self.kind == "cost")
        if all(curve.empty for curve in curves):
            raise InputError(f"{self.kind!r} needs errors of {variable} above 0, and the study has none", "--kind")
        draw = errors.cost if self.kind == "cost" else errors.convergence
        name = f"{NORM_NAMES[norm]} error of {LABELS.get(variable, variable)}"
        figure = draw(dict(zip(self.results, curves, strict=True)), name, self.sheet)
        return self._finished(figure, self.first.final.attrs["title"])

    def dispersion(self) -> Figure:
        """Of the runs' schemes, as `igfw spectrum` measures it."""
        self._warn_of_means()
        self._warn_of(at=self.at, time=self.time, reference=self.reference, variable=self.variable)
        if stored := self.subject.symbols:
            beta = next(iter(stored.values())).index.to_numpy()
            symbols = {label: values.to_numpy() for label, values in stored.items()}
        else:
            beta = BETA
            with locating_plugin_errors(), np.errstate(all="ignore"):
                symbols = {label: symbol(_scheme_of(run))[0] for label, run in self.results.items()}
        return self._finished(charts.spectra(beta, symbols, self.sheet), "")

    def animation(self, suffix: str) -> tuple[Figure, bytes]:
        self._warn_of(reference=self.reference, time=self.time)
        if self.means.in_time:
            raise InputError("gives one picture for the whole run, so it cannot be an animation", "--average")
        reels = {label: [self._view(run, f) for f in analysis.frames_of(run)] for label, run in self.results.items()}
        times = {tuple(float(view.values.time) for view in reel) for reel in reels.values()}
        if len(times) > 1 or len(next(iter(times))) < 2:
            raise InputError("an animation needs two or more frames, at the same times in every run. Set output.every")
        low, high = planes.value_range([view.values for reel in reels.values() for view in reel])
        margin = 0.05 * (high - low) or 1
        figures = list[Figure]()
        if self._dimensions({label: reel[0] for label, reel in reels.items()}) == 1:
            low, high = low - margin, high + margin
        elif not self.look.range:
            low, high = planes.scale_of(low, high)
        steady = replace(
            self,
            subject=replace(self.subject, reference=None),
            reference=None,
            look=replace(self.look, range=self.look.range or (low, max(high, low + 1e-9 * margin))),
        )

        def pictures() -> Iterator[bytes]:
            for moment in zip(*reels.values(), strict=True):
                figures[:] = [steady._drawn(dict(zip(reels, moment, strict=True)))]
                yield rendered(figures[0], dpi=self.look.dpi or 100, cropped=False)

        content = movie(pictures(), suffix)
        return figures[0], content

    def _drawn(self, views: Mapping[str, View]) -> Figure:
        cuts, title = self._timed({label: view.values for label, view in views.items()})
        if self._dimensions(views) == 1:
            return self._finished(self._profiles(cuts), title, zooms=False)
        return self._fields(dict(zip(cuts, views.values(), strict=True)), title)

    def _fields(self, views: Mapping[str, View], title: str) -> Figure:
        ranges = [slice(*limits) if limits else slice(None) for limits in (self.height, self.zoom)]
        cuts = {label: view.values.loc[tuple(ranges)] for label, view in views.items()}
        if any(min(cut.shape) < 2 for cut in cuts.values()):
            raise InputError("holds fewer than two cells along an axis. Give a wider range", "--zoom")
        if self.look.log:
            raise InputError("is for curves, and this figure shows a field", "--log")
        levels = self.look.levels
        style = self.kind if self.kind in ("contour", "schlieren") else "field" if levels is None else "contour"
        shading = Shading(style, self.look.range, self.look.cmap, planes.CONTOURS if levels is None else levels)
        cropped = {label: view._replace(values=cuts[label]) for label, view in views.items()}
        figure = planes.fields(cropped, shading, self.sheet, self.look.inset)
        self.look.apply(figure, self.sheet, title, is_curve=False, names=self._variant_names())
        return figure

    def _profiles(self, cuts: Mapping[str, xarray.DataArray]) -> Figure:
        first = next(iter(cuts.values()))
        name = str(first.name)
        time = float(first.time)
        axis = str(first.dims[0])
        is_small = bool(self.look.size and self.look.size[0] < 6)
        enlarge = self.kind != "animation" and not (is_small or self.look.inset or self.given_axes)
        draw = partial(drawing.profiles, cuts, zoom=self.zoom, enlarge=enlarge, sheet=self.sheet)
        published = self.subject.published.get("profile")
        is_one_moment = all(float(cut.time) == time for cut in cuts.values())

        beside = self._reference()
        line = None
        if self.reference:
            with under("--reference"):
                if not is_one_moment:
                    raise InputError(
                        "cannot be drawn beside runs that ended at different times. Choose one time with --time"
                    )
                line = self._reference_line(self.reference, name, time, axis)
        elif beside and is_one_moment:
            with suppress(InputError):  # the study's own may lack this variable or this time
                line = self._reference_line(beside.path, name, time, axis)
        if beside is None or line is None:
            lines: list[Any] = [_exact_line(run, time, name) for run in self.results.values()]
            is_shared = is_one_moment and all(line is not None and line.equals(lines[0]) for line in lines)
            return draw(("exact solution", lines[0]) if is_shared else None, published=published)

        is_computed = beside.path.is_dir() or beside.path.suffix == ".nc"
        if is_computed and (len(line) > MOST_MARKERS or not self.reference):
            return draw((beside.name, line), published=published)
        line = line[:: -(-len(line) // MOST_MARKERS)]
        return draw(None, published=(beside.name, {axis: line[axis], name: line}))

    def _reference(self) -> Reference | None:
        """The one that was asked for, or else the study's."""
        return Reference(self.reference.name, self.reference) if self.reference else self.subject.reference

    def _reference_line(self, path: Path, name: str, time: float, axis: str) -> xarray.DataArray:
        data = read_reference(path, analysis.stored_case(self.first, time))
        if path.is_dir() and name not in data:
            (data[name],) = analysis.variables(open_result(path), data, [self.variable or name]).values()
        column = next((column for column in data if spelling(str(column)) == spelling(name)), None)
        if column is None:
            raise InputError(f"{path} has {', '.join(map(str, data))}, but no {name}. Choose with --variable")
        line = analysis.cut(data[column], {key: value for key, value in self.at.items() if key in data.dims})
        if line.dims != (axis,):
            raise InputError(f"the cut runs along {axis}, but {path} does not run along {axis}")
        for note in data.attrs["warnings"]:
            warnings.warn(note, stacklevel=6)
        return line.dropna(axis)

    def _variant_names(self) -> list[str]:
        """A campaign's names for its variants are its author's own text, as labels are."""
        return [] if self.subject.rows is None else list(self.results)

    def _view(self, run: Result, state: xarray.Dataset) -> View:
        (field,) = self.means.fields(run, state, [self.variable or str(first_variable(state).name)]).values()
        if not field.ndim:
            raise InputError("leaves one number, so there is nothing to draw. Use igfw export to get it", "--mean-over")
        if len(self.at) >= field.ndim:
            axes = ", ".join(map(str, field.dims))
            raise InputError(f"found {', '.join(self.at)}; expected some, but not all, of {axes}", "--at")
        fraction = None if self.means.over else planes.fraction_in(state)
        values, *more = (
            planes.middle_plane(analysis.cut(f, self.at)).copy() for f in (field, fraction) if f is not None
        )
        if values.ndim != 2:
            return View(values, None)
        return View(values, more[0] if more else None, _body_in(run, values))

    def _dimensions(self, views: Mapping[str, View]) -> int:
        if len(shapes := {view.values.dims for view in views.values()}) > 1:
            raise InputError("these runs have different dimensions, and cannot share a figure")
        return len(shapes.pop())

    def _series(self, result: Result) -> Any:
        return result.history if result.probes is None else result.history.merge(result.probes, "left", on="time")

    def _timed(self, arrays: Mapping[str, xarray.DataArray]) -> tuple[dict[str, xarray.DataArray], str]:
        """The time goes into the title if the runs share it, and otherwise into each one's label."""
        first = next(iter(arrays.values()))
        times = [f"t = {float(array.time):.6g}" for array in arrays.values()]
        where = [
            f"{axis} = {float(first[axis]):.4g}" for axis in "xyz" if axis in first.coords and axis not in first.dims
        ]
        where += [str(self.means)] if self.means else []
        titles = dict.fromkeys(run.final.attrs["title"] for run in self.results.values())
        if len(arrays) > 1 and self.time is None and all(run.summary.get("steady") for run in self.results.values()):
            return dict(arrays), ", ".join([*titles, "steady", *where])
        if len(set(times)) == 1:
            return dict(arrays), ", ".join([*titles, times[0], *where])
        warnings.warn(f"the runs are at different times: {', '.join(times)}", stacklevel=5)
        labelled = {f"{label}, {time}": array for (label, array), time in zip(arrays.items(), times, strict=True)}
        return labelled, ", ".join([*titles, *where])

    def _finished(self, figure: Figure, title: str, zooms: bool = True) -> Figure:
        if self.height:
            warnings.warn("the last two numbers of --zoom have no effect on a curve. Use --range", stacklevel=4)
        if self.zoom and zooms:
            for axes in self.given_axes or figure.axes:
                axes.set(xlim=self.zoom)
        self.look.apply(figure, self.sheet, title, is_curve=True, names=self._variant_names())
        return figure

    def _warn_of_means(self) -> None:
        self._warn_of(**{"average": self.means.in_time or None, "mean-over": self.means.over or None})

    def _warn_of(self, **idle: Any) -> None:
        for flag in (flag for flag, value in idle.items() if value not in (None, {})):
            warnings.warn(f"--{flag} has no effect on this kind of figure", stacklevel=4)


def _scheme_of(run: Result) -> Scheme:
    try:
        return run.case.scheme
    except InputError as error:
        raise InputError(f"{error}\nThis figure runs each scheme's own code. Name its file with --plugin") from None


def _exact_line(run: Result, time: float, name: str) -> xarray.DataArray | None:
    try:
        case = analysis.stored_case(run, time)
    except InputError as error:  # the plugin of its equations or its gas is not at hand
        warnings.warn(f"no exact solution is drawn, as the run's case cannot be read: {error}", stacklevel=2)
        return None
    return exact_line(case, time, name)


def _body_in(result: Result, plane: xarray.DataArray) -> Body | None:
    """Without the plugins of its equations, a run's case cannot be read."""
    with suppress(InputError):
        if "solids" in parse_toml(result.final.attrs["case"], "the stored case"):
            return body_of(analysis.stored_case(result), str(plane.dims[1]), str(plane.dims[0]), dict(plane.coords))
    return None
