"""Schemes × the known ways in which schemes fail."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import pandas
import tomli_w
import xarray
from matplotlib.figure import Figure

from igfw import InputError
from igfw.internals import FORMAT_VERSION, SchemeFlags, given_flags, spelling, unknown
from igfw_configs.files import shipped
from igfw_plugins.support.advice import idle_parts
from igfw_tools.analysis.fields import variables
from igfw_tools.analysis.reference import exact_line
from igfw_tools.figures import drawing, planes
from igfw_tools.figures.formats import check_format
from igfw_tools.figures.style import Sheet, styled

from .campaign import Variant, as_flags, crossed, listed
from .execute import StudyWatcher, Workers
from .folder import Destination, has_all_of
from .plan import PlannedRun
from .progress import notebook_progress
from .report import Section, StudyReport
from .runner import StudyRunner
from .scorecard import scorecard, verdict
from .stress_trials import Trial, has_ended, planned, result_of, row_of
from .tables import TextTable

LEGEND = (
    "Each value is 0 for the exact solution, and a test is passed if the value is at most its limit. A run that fails, "
    "or whose steps shrink so far that it takes several times the usual number, has no value and fails its test."
)


def stress(
    *,
    tests: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **flags: Unpack[SchemeFlags],
) -> xarray.Dataset:
    """Run schemes on flows that are known to break them, and return the scorecard, as `igfw stress` does.

    `tests` names the tests to run, as in `["odd-even", "vacuum"]`, and is by default all. The schemes and the other
    arguments are given as for `compare`.

    It returns an xarray Dataset on (scheme, test). `value` measures the fault, and is 0 for the exact solution.
    `passed` is true where the value is at most the test's `limit`.
    """
    workers = Workers(jobs, None, scheduler)
    folder = Destination.of(out, overwrite)
    with notebook_progress() as watcher:
        report = StressStudy(given_flags(flags), listed(tests)).conduct(folder, workers, watcher)
    from .result import as_dataset, with_findings  # xarray is slow to load, and the runs need not wait

    data = as_dataset(report.data.assign(passed=report.data.passed == "true"), ["scheme", "test"])
    return with_findings(data, report)


@dataclass
class StressStudy:
    flags: Mapping[str, Any]
    tests: Sequence[str] = ()
    name = "stress"
    own_files = ()

    def destination(self, wanted: Destination) -> Destination:
        """The folder that it may write."""
        return wanted.admitting(self._continues)

    def conduct(
        self, out: Destination | None, workers: Workers, watcher: StudyWatcher, figure_format: str = "png"
    ) -> StudyReport:
        figure_format = check_format(figure_format)
        files = shipped("stress")
        variants = crossed(self.flags) or {"": Variant()}
        for name in self.tests:
            if spelling(name) not in files:
                raise InputError(unknown("test", name, files), "--test")
        plans = {name: planned(files[name], variants) for name in map(spelling, self.tests or files)}
        runs = [run for _, by_scheme in plans.values() for scheme_runs in by_scheme for run in scheme_runs]
        out = out and self.destination(out)
        with StudyRunner(out.path if out else None, workers, watcher) as runner:
            runner.complete(runs)
            rows = pandas.DataFrame(
                [
                    row_of(name, trial, scheme_runs)
                    for name, (trial, by_scheme) in plans.items()
                    for scheme_runs in by_scheme
                ]
            )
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
            schemes = {run.scheme: run.case.tables()["scheme"] for run in runs}
            recipe = tomli_w.dumps({"format_version": FORMAT_VERSION, "stress": asked, "schemes": schemes})
            report = StudyReport(
                "Where schemes break",
                rows,
                [scorecard(rows), *sections],
                list(dict.fromkeys(notes)),
                recipe,
                command + " -o .",
                plugins,
                LEGEND,
            )
            if out:
                report.write(out, figure_format)
                runner.run_folders.set_aside_others()
            return report

    def _continues(self, stored_recipe: Mapping[str, Any], folder: Path) -> bool:
        """The same schemes and tests, or more."""
        if not isinstance(stored := stored_recipe.get("stress"), Mapping):
            return False
        every_test = list(shipped("stress"))
        asked = as_flags(self.flags) | {"test": [*map(spelling, self.tests or every_test)]}
        return has_all_of(asked, {**stored, "test": [*map(spelling, stored.get("test", every_test))]})


def _section(
    name: str, trial: Trial, runs: Sequence[Sequence[PlannedRun]], rows: pandas.DataFrame, draw: bool
) -> Section:
    section = Section(f"{name}: {runs[0][0].case.title}", f"{trial.about} {trial.why}", is_detail=True)
    lines = [[row["scheme"], verdict(row), row["message"]] for row in rows.to_dict("records")]
    title = f"{trial.quantity[0].upper()}{trial.quantity[1:]}; the limit is {trial.limit:g}"
    width = 3 if rows.message.any() else 2
    section.tables.append(
        TextTable(title, ["scheme", "value", "why"][:width], [line[:width] for line in lines], [0, 2])
    )
    if draw and (shown := [scheme_runs[0] for scheme_runs in runs if "scheme" in scheme_runs[0].summary]):
        with styled():
            numbers = [number for number, scheme_runs in enumerate(runs) if scheme_runs[0] in shown]
            section.add_figure("picture", _picture(trial.variable, shown, Sheet(numbers=numbers)))
    return section


def _picture(variable: str, runs: Sequence[PlannedRun], sheet: Sheet) -> Figure:
    """A run that did not end shows its last good state."""
    fields = {}
    case = runs[0].case
    for run in runs:
        result = result_of(run)
        label = run.scheme + ("" if has_ended(run) else f", stopped at t = {run.summary['time']:.3g}")
        fields[label] = variables(result, result.final, [variable])[variable]
    if case.grid.dimensions > 1:
        return planes.fields({label: planes.View(field) for label, field in fields.items()}, planes.Shading())
    exact = exact_line(case, case.time.end, variable)
    return drawing.profiles(fields, None if exact is None else ("exact solution", exact), sheet=sheet)
