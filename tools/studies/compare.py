"""Cases × schemes × grids."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

from igfw import Case, InputError
from igfw.provisional import SchemeFlags, given_flags
from igfw_configs import shipped
from igfw_plugins.results.folder import locked
from igfw_tools.figures.formats import check_format

from .campaign import Campaign, Variant, from_flags, read_campaign
from .execute import StudyWatcher, Workers, connected, execute, stored_summary
from .folder import RUNS, Destination
from .plan import Group, PlannedRun, plan, validate
from .recipe import continued, settings_of_format
from .stress_trials import planned, row_of
from .succession import extends

if TYPE_CHECKING:
    import pandas
    import xarray

    from .report import Report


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
    """The figures of `igfw compare`, on (case, scheme, cells) and any keys of `vary`."""
    listed = list(cases) if isinstance(cases, list | tuple) else [cases]
    study = requested(listed, given_flags(flags), cells, set, reference, campaign, vary).on(engine)
    report = study.conduct(Destination.of(out, overwrite), Workers(jobs, threads, scheduler), StudyWatcher())
    return as_dataset(report.data, ["case", "scheme", "cells", *report.varied]).assign_attrs(
        title=report.title, notes=report.notes
    )


@dataclass
class Study:
    campaign: Campaign
    base: Path
    name: str
    as_orders: bool = False
    checks: Callable[[list[Group]], list[PlannedRun]] = lambda groups: []
    """Runs that are not shown, but that `notes` needs."""
    notes: Callable[[list[Group], list[PlannedRun]], list[str]] = lambda groups, checks: []
    more: Callable[[Report, list[Group]], None] = lambda report, groups: None
    """Adds to the report."""
    own_files: ClassVar[Sequence[tuple[str, str]]] = ()
    """What it writes beside the report, and under which names."""

    def on(self, engine: str | None) -> Study:
        """The same study on an engine, if one is named."""
        return replace(self, campaign=self.campaign.model_copy(update={"engine": str(engine)})) if engine else self

    def destination(self, wanted: Destination) -> Destination:
        """The folder that it may write."""
        return wanted.admitting(lambda stored_recipe, _: extends(self.campaign, self.base, stored_recipe))

    def conduct(
        self, out: Destination | None, workers: Workers, watcher: StudyWatcher, figure_format: str = "png"
    ) -> Report:
        """Validate everything, run what is missing, and report."""
        figure_format = check_format(figure_format)
        out = out and self.destination(out)
        folder = out.path if out else None
        study = replace(self, campaign=continued(self.campaign, folder))
        with study.carried_out(folder, workers, watcher, draw=bool(out)) as (report, _, _):
            if out:
                report.write(out, figure_format)
            return report

    @contextmanager
    def carried_out(
        self, out: Path | None, workers: Workers, watcher: StudyWatcher, draw: bool
    ) -> Iterator[tuple[Report, list[Group], Path]]:
        """The report, the runs behind it, and the folder, which is held meanwhile."""
        groups = plan(self.campaign, self.base)
        checks = self.checks(groups)
        runs = [run for group in groups for run in (*group.runs, group.fine) if run] + checks
        files = shipped("stress") if self.campaign.stress else {}
        variants = self.campaign.variants or {"": Variant()}
        trials = {name: planned(path, variants, settings_of_format(self.campaign)) for name, path in files.items()}
        runs += [run for _, by_scheme in trials.values() for own in by_scheme for run in own]
        with carried_out(runs, out, workers, watcher) as folder:
            from .analysis import findings  # its libraries are slow to load, and the runs need not wait for them

            scores = [row_of(name, trial, own) for name, (trial, each) in trials.items() for own in each]
            notes = self.notes(groups, checks)
            report = findings(self.campaign, self.base, groups, notes, self.as_orders, draw, scores)
            self.more(report, groups)
            yield report, groups, folder


@contextmanager
def carried_out(
    runs: Sequence[PlannedRun], out: Path | None, workers: Workers, watcher: StudyWatcher
) -> Iterator[Path]:
    """Give every run its folder and its summary, and hold the study's folder meanwhile."""
    with ExitStack() as stack:
        folder = (out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="igfw-")))).absolute()
        for run in runs:
            run.folder = folder / RUNS / run.key
            run.summary = stored_summary(run)
        distinct = {run.key: run for run in reversed(runs)}
        missing = [run for run in reversed(distinct.values()) if not run.summary]
        for run in missing:
            validate(run)
        client = stack.enter_context(connected(workers))
        stack.enter_context(locked(folder))
        watcher.planned(missing, reused=len(distinct) - len(missing))
        execute(missing, workers, client, watcher)
        for run in runs:
            run.summary = distinct[run.key].summary
        yield folder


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
            "names its own cases, schemes, grids and references; only --set and --vary may go with it", "--campaign"
        )
    campaign, path = read_campaign(file)
    if settings:
        changed = [problem.model_copy(update={"set": {**problem.set, **settings}}) for problem in campaign.cases]
        campaign = campaign.model_copy(update={"cases": tuple(changed)})
    if vary:
        changed = [problem.model_copy(update={"vary": {**problem.vary, **vary}}) for problem in campaign.cases]
        campaign = campaign.model_copy(update={"cases": tuple(changed)})
    return Study(campaign, path.absolute().parent, path.stem)


def as_dataset(rows: pandas.DataFrame, dimensions: list[str]) -> xarray.Dataset:
    from pandas.api.types import is_string_dtype

    counts = {name: float for name in rows if rows[name].dtype == "Int64"}
    text = {name: object for name in rows if is_string_dtype(rows[name])}
    data: xarray.Dataset = rows.astype(counts | text).set_index(dimensions).to_xarray()
    return data.reindex({name: list(rows[name].unique()) for name in dimensions})
