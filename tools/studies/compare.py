"""Cases × schemes × grids."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

from igfw import Case, InputError
from igfw.internals import SchemeFlags, given_flags
from igfw_configs.files import shipped
from igfw_tools.figures.formats import check_format

from .campaign import Campaign, Variant, from_flags, read_campaign
from .execute import StudyWatcher, Workers
from .folder import Destination
from .plan import CaseGroup, PlannedRun, plan
from .progress import notebook_progress
from .recipe import continued, naming_missing_packages, settings_of_format
from .runner import StudyRunner
from .stress_trials import planned, row_of
from .succession import extends

if TYPE_CHECKING:
    import xarray

    from .report import StudyReport

Checks = Mapping[PlannedRun, PlannedRun]
"""For some of a study's runs, another that is not shown, but that helps to judge it."""


def compare(
    cases: Case | str | Path | Sequence[Case | str | Path] = (),
    *,
    cells: Any = None,
    set: Mapping[str, Any] | None = None,
    vary: Mapping[str, Any] | None = None,
    reference: Any = None,
    campaign: str | Path | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    engine: str | None = None,
    **flags: Unpack[SchemeFlags],
) -> xarray.Dataset:
    """Run several schemes on some cases and grids, and return their errors and costs, as `igfw compare` does.

    For example, `igfw.compare("sod", recon=["ig4", "teno5"], cells=[100, 200])`.

    - `cases`: a `Case`, a TOML file or a name that `igfw cases` lists; or a list of those.
    - `recon`, `flux` and the other parts of a scheme: a plugin as `Case.replace` takes it, or a list of them. Every
      combination is run.
    - `cells`: a grid or a list of grids, as in `[100, 200]` or `["200x100", "400x200"]`. The default is each case's
      own.
    - `set`: changes to every case, by dotted key, as in `{"time.end": 0.1}`.
    - `vary`: lists of values to run with, by dotted key, as in `{"constants.Re": [100, 200]}`.
    - `reference`: what errors are measured against. `"fine"` is a run on a much finer grid. `"auto"`, the default, is
      the exact solution, or else `"fine"` if that is affordable. `"none"` is the exact solution or nothing. It may also
      be the path of a run, a NetCDF file or a table.
    - `campaign`: a campaign file or its name, in place of the cases, schemes, grids and reference.
    - `out`: the folder for the report and the runs. By default no files are kept.
    - `overwrite`: whether to replace a different study that is already in that folder.
    - `jobs`, `threads`: the number of runs at a time, by default one for each core; and the threads of each, by default
      1.
    - `scheduler`: the address of a Dask scheduler, to run on its cluster.
    - `engine`: what runs the formulas, as in `"native"` (the default), `"numpy"` or `"jax"`.

    It returns an xarray Dataset on (case, scheme, cells) and any keys of `vary`. Its variables are the columns of
    `results.csv`, such as `l1_rho`, `rank` and `stepping_seconds`. A run that fails raises no error, and has the
    `status` `"failed"`. Warnings are in the attribute `notes`.
    """
    listed = list(cases) if isinstance(cases, list | tuple) else [cases]
    study = requested(listed, given_flags(flags), cells, set, reference, campaign, vary).on(engine)
    with notebook_progress() as watcher:
        report = study.conduct(Destination.of(out, overwrite), Workers(jobs, threads, scheduler), watcher)
    from .result import as_dataset, with_findings  # xarray is slow to load, and the runs need not wait

    data = as_dataset(report.data, ["case", "scheme", "cells", *report.varied]).assign_attrs(
        title=report.title, notes=report.notes
    )
    return with_findings(data, report)


@dataclass(frozen=True)
class StudyOutcome:
    """A study's report, and the runs behind it."""

    report: StudyReport
    groups: list[CaseGroup]
    checks: Checks
    stress_rows: list[dict[str, Any]]
    is_written: bool


@dataclass
class Study:
    campaign: Campaign
    base: Path
    name: str
    as_orders: bool = False
    checks: Callable[[list[CaseGroup]], Checks] = lambda groups: {}
    finish_report: Callable[[StudyOutcome], None] = lambda outcome: None
    own_files: ClassVar[Sequence[tuple[str, str]]] = ()
    """What it writes beside the report, and under which names."""

    def on(self, engine: str | None) -> Study:
        """The same study on an engine, if one is named."""
        return replace(self, campaign=self.campaign.model_copy(update={"engine": str(engine)})) if engine else self

    def destination(self, wanted: Destination) -> Destination:
        """The folder that it may write."""
        return wanted.admitting(partial(extends, self.campaign, self.base))

    def conduct(
        self, out: Destination | None, workers: Workers, watcher: StudyWatcher, figure_format: str = "png"
    ) -> StudyReport:
        """Validate everything, run what is missing, and report."""
        figure_format = check_format(figure_format)
        out = out and self.destination(out)
        folder = out.path if out else None
        study = replace(self, campaign=continued(self.campaign, folder))
        with StudyRunner(folder, workers, watcher) as runner:
            report = study.carry_out(runner, is_written=bool(out)).report
            if out:
                report.write(out, figure_format)
                runner.run_folders.set_aside_others()
            return report

    def carry_out(self, runner: StudyRunner, is_written: bool) -> StudyOutcome:
        with naming_missing_packages(self.campaign):
            groups = plan(self.campaign, self.base)
        if any(problem.figures for problem in self.campaign.cases):
            from .exhibits import check_figures

            check_figures(self.campaign, self.base, groups)
        checks = self.checks(groups)
        files = shipped("stress") if self.campaign.stress else {}
        variants = self.campaign.variants or {"": Variant()}
        trials = {name: planned(path, variants, settings_of_format(self.campaign)) for name, path in files.items()}
        stress_runs = [run for _, by_scheme in trials.values() for scheme_runs in by_scheme for run in scheme_runs]
        runner.complete([*runs_of(groups), *checks.values(), *stress_runs])

        # Their libraries are slow to load, and the runs need not wait for them.
        from .analysis import Form, findings
        from .costs import measure_costs
        from .refining import refine_references

        refine_references(groups, runner)
        measure_costs(groups, runner.watcher)
        scores = [
            row_of(name, trial, scheme_runs) for name, (trial, by_scheme) in trials.items() for scheme_runs in by_scheme
        ]
        report = findings(self.campaign, self.base, groups, scores, Form(self.as_orders, is_written))
        outcome = StudyOutcome(report, groups, checks, scores, is_written)
        self.finish_report(outcome)
        return outcome


def runs_of(groups: Sequence[CaseGroup]) -> list[PlannedRun]:
    """With their references. The variants come first, so that a run which is both has the variant's name."""
    references = [run for group in groups for run in (group.fine, *group.coarser) if run]
    return [*(run for group in groups for run in group.runs), *references]


def requested(
    cases: Sequence[Any],
    flags: Mapping[str, Any],
    cells: Any,
    settings: Any,
    reference: Any,
    file: str | Path | None,
    vary: Any = None,
) -> Study:
    """The study that the flags of `igfw compare` ask for."""
    if file is None:
        if not cases:
            raise InputError("name at least one case, or a campaign with --campaign")
        campaign = from_flags(cases, flags, cells, settings, reference, vary)
        return Study(campaign, Path.cwd(), campaign.title.replace("Comparison on", "compare"))
    if cases or cells or reference or any(flags.values()):
        raise InputError(
            "a campaign names its own cases, schemes, grids and references, so leave those out. To change it, "
            "use --set or --vary",
            "--campaign",
        )
    campaign, path = read_campaign(file)
    if settings:
        changed = [problem.model_copy(update={"set": {**problem.set, **settings}}) for problem in campaign.cases]
        campaign = campaign.model_copy(update={"cases": tuple(changed)})
    if vary:
        changed = [problem.model_copy(update={"vary": {**problem.vary, **vary}}) for problem in campaign.cases]
        campaign = campaign.model_copy(update={"cases": tuple(changed)})
    return Study(campaign, path.absolute().parent, path.stem)
