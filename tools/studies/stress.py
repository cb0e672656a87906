"""Schemes × the known ways in which schemes fail."""

from __future__ import annotations

import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import pandas
import tomli_w
import xarray
from matplotlib.figure import Figure

from igfw import Case, InputError
from igfw.provisional import SchemeFlags, Table, dotted, given_flags, read_toml, spelling, unknown, user_path
from igfw_configs import shipped
from igfw_plugins.observers.warnings import idle_parts
from igfw_plugins.results.result import Result
from igfw_tools.analysis.fields import variables
from igfw_tools.analysis.reference import exact_line
from igfw_tools.figures import drawing
from igfw_tools.figures.style import check_format, styled

from .analysis import credits, plugin_flags
from .campaign import Variant, as_flags, crossed, listed
from .compare import as_dataset, carried_out
from .execute import StudyWatcher, Workers
from .plan import PlannedRun
from .report import Report, Section
from .stress_measures import MEASURES
from .tables import TextTable

LEGEND = (
    "Each value is 0 for the exact solution, and a test is passed if the value is at most its limit. A run that fails, "
    "or whose steps shrink so far that it takes several times the usual number, has no value and fails its test."
)


class Trial(Table):
    """The `[stress]` table of a file in configs/stress. The rest of the file is a case, unless `case` names one."""

    measure: str
    limit: float
    quantity: str
    about: str
    why: str
    steps: int
    """The most that a run may take."""
    case: str | None = None
    set: dict[str, Any] = {}
    twin: dict[str, Any] | None = None
    """The changes that give a second run, for the measure to compare with."""
    variable: str = "rho"


def stress(
    *,
    tests: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **flags: Unpack[SchemeFlags],
) -> xarray.Dataset:
    """The scorecard of `igfw stress`: `value`, `limit` and `passed`, on the dimensions (scheme, test)."""
    workers, folder = Workers(jobs, None, scheduler), user_path(out) if out else None
    report = StressStudy(given_flags(flags), listed(tests)).conduct(folder, workers, StudyWatcher())
    return as_dataset(report.data.assign(passed=report.data.passed == "true"), ["scheme", "test"])


@dataclass
class StressStudy:
    flags: Mapping[str, Any]
    tests: Sequence[str] = ()
    name = "stress"

    def conduct(self, out: Path | None, workers: Workers, watcher: StudyWatcher, figure_format: str = "png") -> Report:
        figure_format, files, variants = (
            check_format(figure_format),
            shipped("stress"),
            crossed(self.flags) or {"": Variant()},
        )
        for name in (name for name in self.tests if spelling(name) not in files):
            raise InputError(unknown("test", name, files), "--test")
        plans = {name: _planned(files[name], variants) for name in map(spelling, self.tests or files)}
        runs = [run for _, by_scheme in plans.values() for own in by_scheme for run in own]
        with carried_out(runs, out, workers, watcher) as folder:
            rows = pandas.DataFrame([_row(name, trial, own) for name, (trial, each) in plans.items() for own in each])
            sections = [_section(name, *plan, rows[rows.test == name], draw=bool(out)) for name, plan in plans.items()]
            notes = [
                note
                for (run, *_), v in zip(next(iter(plans.values()))[1], variants.values(), strict=True)
                for note in idle_parts(run.case.scheme, v.flags())
            ]
            plugins = [plugin for run in runs for plugin in run.case.plugins()]
            asked = as_flags(self.flags) | ({"test": list(self.tests)} if self.tests else {})
            command = "igfw stress" + "".join(
                f" --{flag} {shlex.quote(','.join(items))}" for flag, items in asked.items()
            )
            recipe = tomli_w.dumps({"format_version": 1, "stress": asked})
            report = Report(
                "Where schemes break",
                rows,
                [_scorecard(rows), *sections],
                list(dict.fromkeys(notes)),
                recipe,
                command + plugin_flags(plugins),
                credits(plugins),
                LEGEND,
            )
            if out:
                report.write(folder, figure_format)
            return report


def _planned(path: Path, variants: Mapping[str, Variant]) -> tuple[Trial, list[list[PlannedRun]]]:
    tables = read_toml(path)
    trial, runs = Trial.read(tables.pop("stress")), []
    source = Case.load(trial.case) if trial.case else Case.from_tables(tables, path.stem, path.parent)
    settings = dotted(trial.set) | {"title": tables["title"], "time.max_steps": trial.steps}
    for label, variant in variants.items():
        cases = [source.replace(set=settings, **variant.flags())]
        cases += [cases[0].replace(set=trial.twin)] if trial.twin else []
        runs.append([PlannedRun(case, path.stem, label or str(case.scheme)) for case in cases])
    return trial, runs


def _has_ended(run: PlannedRun) -> bool:
    return run.is_done and run.summary["time"] == run.case.time.end


def _result(run: PlannedRun) -> Result:
    result = Result(run.summary, run.folder)
    result.case = run.case
    return result


def _row(name: str, trial: Trial, runs: Sequence[PlannedRun]) -> dict[str, Any]:
    value, message, first = math.nan, "", runs[0]
    for run in (run for run in runs if not _has_ended(run)):
        message = " ".join(run.summary.get("message", f"it had not ended after {trial.steps} steps").split())
    if not message:
        value = MEASURES[trial.measure](*map(_result, runs))
    row = {"scheme": first.scheme, "test": name, "value": value, "limit": trial.limit}
    row |= {"passed": str(bool(value <= trial.limit)).lower(), **first.case.scheme.names()}
    return row | {
        "cell_fallbacks": first.summary.get("cell_fallbacks"),
        "message": message,
        "folder": f"runs/{first.key}",
    }


def _verdict(row: Mapping[Any, Any]) -> str:
    value = "no result" if math.isnan(row["value"]) else f"{row['value']:.1e}"
    return f"{value} {'pass' if row['passed'] == 'true' else 'FAIL'}"


def _scorecard(rows: pandas.DataFrame) -> Section:
    schemes = list(rows.scheme.unique())
    lines = [
        [name, f"{own.limit.iloc[0]:g}", *map(_verdict, own.to_dict("records"))]
        for name, own in rows.groupby("test", sort=False)
    ]
    lines.append(
        ["passed", "", *(f"{(rows.passed[rows.scheme == s] == 'true').sum()} of {len(lines)}" for s in schemes)]
    )
    return Section("Scorecard", tables=[TextTable("Scorecard", ["test", "limit", *schemes], lines, [0])])


def _section(
    name: str, trial: Trial, runs: Sequence[Sequence[PlannedRun]], rows: pandas.DataFrame, draw: bool
) -> Section:
    section = Section(f"{name}: {runs[0][0].case.title}", f"{trial.about} {trial.why}", is_detail=True)
    lines = [[row["scheme"], _verdict(row), row["message"]] for row in rows.to_dict("records")]
    title = f"{trial.quantity[0].upper()}{trial.quantity[1:]}; the limit is {trial.limit:g}"
    width = 3 if rows.message.any() else 2
    section.tables.append(
        TextTable(title, ["scheme", "value", "why"][:width], [line[:width] for line in lines], [0, 2])
    )
    if draw and (shown := [own[0] for own in runs if "scheme" in own[0].summary]):
        with styled():
            section.figures["picture"] = _picture(trial.variable, shown)
    return section


def _picture(variable: str, runs: Sequence[PlannedRun]) -> Figure:
    """A run that did not end shows its last good state."""
    fields, case = {}, runs[0].case
    for run in runs:
        result, label = (
            _result(run),
            run.scheme + ("" if _has_ended(run) else f", stopped at t = {run.summary['time']:.3g}"),
        )
        fields[label] = variables(result, result.final, [variable])[variable]
    if case.grid.dimensions > 1:
        return drawing.fields(fields)
    exact = exact_line(case, case.time.end, variable)
    return drawing.profiles(fields, None if exact is None else ("exact solution", exact))
