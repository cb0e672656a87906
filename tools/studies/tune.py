"""Searches for the numbers that give a scheme its least error, and checks them on other cases."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import xarray

from igfw import Case, InputError, RunFailed
from igfw.internals import SchemeFlags, as_settings, brief, dotted, given_flags
from igfw.provisional import Ranks
from igfw_plugins.output.results.signals import deferring_signals
from igfw_plugins.support.files.writing import write_whole
from igfw_plugins.support.fingerprint import fingerprint
from igfw_plugins.support.keys import as_setting, implied_settings, value_of
from igfw_tools.analysis.problem import problem_of
from igfw_tools.figures.formats import check_format

from .accuracy import Accuracy
from .campaign import MAX_RUNS, Campaign, Variant, crossed, from_flags, listed
from .compare import Study, runs_of
from .execute import StudyWatcher, Workers
from .folder import Destination
from .plan import CaseGroup, plan
from .processes import Processes
from .progress import notebook_progress
from .recipe import continued
from .refining import refine_references
from .report import StudyReport
from .runner import StudyRunner
from .search import Range, Values, read_ranges, search
from .succession import extends
from .trials import Interrupted, Trials, TrialTarget, objective
from .tune_report import BEST, BEST_HEADER, SEARCH_NOTE, START, TUNED, Findings

Cases = Case | str | Path | Sequence[Case | str | Path]


def tune(
    cases: Cases,
    free: Mapping[str, Any] | Sequence[str] | str,
    *,
    check_on: Cases = (),
    trials: int = 60,
    seed: int = 0,
    cells: Any = None,
    set: Mapping[str, Any] | None = None,
    reference: Any = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    threads: int | None = None,
    **flags: Unpack[SchemeFlags],
) -> xarray.Dataset:
    """Search for the values of a scheme's options that give the least error, as `igfw tune` does.

    It minimises the geometric mean of the cases' L1 errors.

    - `cases`: the cases to tune on, as for `compare`.
    - `free`: the range to search for each key, as in `{"recon.power": (0.5, 3)}`.
    - `check_on`: further cases, which the search does not see. The best values are run on them as a check.
    - `trials`, `seed`: the number of sets of values to try, and the seed of the search's random numbers.

    The other arguments are those of `compare`, but name only one scheme and one grid. It returns an xarray Dataset on
    the dimension `trial`, with each key's value and the `objective`. The attribute `best` holds the best values, in the
    form that `set` takes.
    """
    case_list = list(cases) if isinstance(cases, list | tuple) else [cases]
    tuning = requested(case_list, free, listed(check_on), given_flags(flags), cells, set, reference, trials, seed)
    with notebook_progress() as watcher:
        report = tuning.conduct(Destination.of(out, overwrite), Workers(jobs, threads), watcher)
    best = report.data.loc[report.data.objective.idxmin()]
    from .result import as_dataset, with_findings  # xarray is slow to load, and the runs need not wait

    data = as_dataset(report.data, ["trial"]).assign_attrs(
        title=report.title, notes=report.notes, best={as_setting(key): float(best[key]) for key in tuning.ranges}
    )
    return with_findings(data, report)


def requested(
    cases: Sequence[Any],
    free: Any,
    check_on: Sequence[Any],
    flags: Mapping[str, Any],
    cells: Any,
    settings: Any,
    reference: Any,
    trials: int,
    seed: int,
) -> Tuning:
    """The search that the flags of `igfw tune` ask for."""
    if not cases:
        raise InputError("name at least one case to tune on")
    for name, number, least, most in (("--trials", trials, 1, MAX_RUNS), ("--seed", seed, 0, 2**63 - 1)):
        if not (isinstance(number, int) and least <= number <= most):
            raise InputError(f"found {brief(number)}; expected a whole number from {least} to {most:,}", name)
    if len(schemes := crossed(flags) or {"": Variant()}) > 1:
        raise InputError(f"found the schemes {', '.join(schemes)}, but one is tuned at a time")
    campaign = from_flags([*cases, *check_on], {}, cells, dotted(as_settings(settings)), reference)
    if len(campaign.cells or ()) > 1:
        raise InputError("takes one grid when tuning", "--cells")
    title = "Tuning on " + ", ".join(case.title if isinstance(case, Case) else Path(case).stem for case in cases)
    (start,) = schemes.values()
    ranges = read_ranges(free)
    problems = []
    for problem in campaign.cases:
        case = Case.load(problem.case, set=campaign.set, **start.flags())
        problems.append(problem.model_copy(update={"set": implied_settings(case, ranges)}))
    campaign = campaign.model_copy(update={"title": title, "variants": {START: start}, "cases": tuple(problems)})
    return Tuning(campaign, len(cases), ranges, trials, seed)


@dataclass
class Tuning:
    """The campaign has the one variant START. Its first `count` cases are tuned on; the others only check."""

    campaign: Campaign
    count: int
    ranges: dict[str, Range]
    trials: int
    seed: int
    own_files = (("scheme", BEST),)

    @property
    def name(self) -> str:
        return self.campaign.title.replace("Tuning on", "tune")

    @property
    def search_text(self) -> str:
        ranges = sorted(f"{as_setting(key)} in {span.low!r}:{span.high!r}" for key, span in self.ranges.items())
        return " ".join(f"{', '.join(ranges)}, with the seed {self.seed}".split())

    def destination(self, wanted: Destination) -> Destination:
        """The folder that it may write."""
        return wanted.admitting(self._continues, {BEST: BEST_HEADER})

    def conduct(
        self, out: Destination | None, workers: Workers, watcher: StudyWatcher, figure_format: str = "png"
    ) -> StudyReport:
        """Validate everything, search, and then run the start and the best side by side on every case."""
        out = out and self.destination(out)
        self.campaign = continued(self.campaign, out.path if out else None)
        figure_format = check_format(figure_format)
        groups = plan(self.campaign, Path.cwd())
        changes_problem, notes = self._check(groups)
        start = {key: float(value_of(groups[0].runs[0].case, key)) for key in self.ranges}
        with StudyRunner(out.path if out else None, workers, watcher) as runner:
            found = Findings(self, start, self._search(groups[: self.count], start, runner), notes)
            study = Study(self._side_by_side(found.best, changes_problem), Path.cwd(), self.name)
            report = found.report(study.carry_out(runner, is_written=bool(out)).report, draw=bool(out))
            if out:
                report.write(out, figure_format)
                write_whole(runner.folder / BEST, found.best_toml(groups[0].runs[0].case))
                runner.run_folders.set_aside_others()
            return report

    def _continues(self, stored_recipe: Mapping[str, Any], folder: Path) -> bool:
        """The same search from the same start, with at least the same cases and trials. Its best values may differ."""
        best = (folder / BEST).read_text("utf-8", "replace") if (folder / BEST).is_file() else ""
        noted = SEARCH_NOTE.search(best)  # an earlier release left none
        if noted and (int(noted["trials"]) > self.trials or noted["search"] != self.search_text):
            return False
        tuned = stored_recipe.get("variants", {}).get(TUNED, {})
        if set(tuned.get("set", ())) != set(map(as_setting, self.ranges)):
            return False
        same_best = self.campaign.variants | {TUNED: Variant.read(tuned)}
        return extends(self.campaign.model_copy(update={"variants": same_best}), Path.cwd(), stored_recipe, folder)

    def _check(self, groups: Sequence[CaseGroup]) -> tuple[bool, list[str]]:
        """Whether the keys change the problem itself, and what the user should know of them."""
        cases = [group.runs[0].case for group in groups]
        notes = []
        changes_problem = False
        for group, case in zip(groups, cases, strict=True):
            if group.reference_name == "none":
                raise InputError(
                    f"{group.name} has no exact solution to tune against. Use --reference fine, or --reference FILE",
                    "--reference",
                )
            if case.time.max_steps is not None:
                raise InputError(
                    f"would end the trials of {group.name} at different times. Remove it", "time.max_steps"
                )
        tuned_on = cases[: self.count]
        for group, case in zip(groups[self.count :], cases[self.count :], strict=True):
            if any((problem_of(case), case.grid.cells) == (problem_of(other), other.grid.cells) for other in tuned_on):
                raise InputError(
                    f"{group.runs[0].case.name} is also tuned on, so it is no independent check. Name another case",
                    "--check-on",
                )
        for key, span in self.ranges.items():
            is_idle = as_setting(key).lower().startswith("scheme.")
            for group, case in zip(groups, cases, strict=True):
                if value_of(case, key).ndim:
                    raise InputError(
                        "holds an array. `igfw.differentiable` can train one, but `tune` takes numbers", key
                    )
                low, _, high = (case.replace(set={as_setting(key): span.at(share)}) for share in (0, 0.382, 1))
                is_idle = is_idle and fingerprint(low) == fingerprint(high)
                changes_problem |= (is_other := problem_of(low) != problem_of(high))
                if is_other and not group.file:
                    problem = f"changes the problem that {group.name} poses, and not only how it is solved"
                    raise InputError(f"{problem}. To fit it to data, give the data with --reference FILE", key)
            if is_idle:
                raise InputError("has no effect on this scheme, so there is nothing to tune", key)
        if self.count == len(groups):
            notes.append("No case was kept for checking, so the gain may hold for these cases alone. Use --check-on.")
        return changes_problem, notes

    def _search(self, groups: Sequence[CaseGroup], start: Values, runner: StudyRunner) -> Trials:
        workers = runner.workers
        # A computed reference must be good enough for the start, which is run to tell that.
        runner.complete(runs_of([group for group in groups if group.fine]))
        refine_references(groups, runner)
        targets = [*map(_target, groups)]
        count = workers.count([target.run for target in targets] * self.trials)
        with deferring_signals(Ranks()) as stop, Processes(count, stop) as processes, suppress(Interrupted):

            def watch(ended: float) -> None:
                best = min((objective(outcomes) for _, outcomes in trials.tried), default=math.inf)
                runner.watcher.searching(ended, self.trials, best)

            trials = Trials(targets, runner.folder, processes, workers.threads or 1, watch)
            search(self.ranges, start, self.trials, self.seed, trials.score)
        if all(objective(outcomes) == math.inf for _, outcomes in trials.tried):
            reason = next(outcome.message for outcome in trials.tried[0][1] if outcome.message)
            raise RunFailed(f"all {self.trials} trials failed. The first: {reason}")
        return trials

    def _side_by_side(self, best: Values, changes_problem: bool) -> Campaign:
        start = self.campaign.variants[START]
        cases = self.campaign.cases
        tuned = start.model_copy(update={"set": {as_setting(key): value for key, value in best.items()}})
        if changes_problem:  # a file then serves each of the two problems
            cases = tuple(
                problem.model_copy(update={"variants": (name,)}) for problem in cases for name in (START, TUNED)
            )
        return self.campaign.model_copy(update={"variants": {START: start, TUNED: tuned}, "cases": cases})


def _target(group: CaseGroup) -> TrialTarget:
    if group.fine and not group.fine.is_done:
        raise RunFailed(f"the reference of {group.name} failed: {group.fine.summary['message']}")
    run = group.runs[0]
    truth = Accuracy(group).truth(run.case, run.case.time.end)
    variable = next((name for name in run.case.physics.result_names if name in truth), None)
    if variable is None:
        raise InputError(
            f"gives no values for {group.name} at its end, so there is nothing to tune against", "--reference"
        )
    return TrialTarget(run, variable, truth[variable])
