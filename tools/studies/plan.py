"""Turns a campaign into validated runs, each with an identity that changes whenever its result could."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from igfw import Case, InputError
from igfw.internals import VERSION, defaults, format_value, reserved, spelling, under
from igfw.provisional import Ranks, Run, RunOptions, choose_engine
from igfw_plugins.physics.exact.solution import has_exact_end
from igfw_plugins.physics.initial.state import is_in_expressions
from igfw_plugins.support.files.inputs import by_content
from igfw_plugins.support.files.writing import slug
from igfw_plugins.support.fingerprint import fingerprint
from igfw_plugins.support.keys import as_setting
from igfw_tools.analysis.problem import problem_of, start_digest

from .campaign import MAX_RUNS, Campaign, FineRun, Problem, Used, Variant
from .recipe import as_it_ran, reference_path, settings_of_format, source_as_meant, source_of

REFINEMENT = {1: 7, 2: 3, 3: 3}  # odd, so that the fine grid has a cell centre at each of the finest grid's
REFERENCE_RECON = "igfw.wenoz5"
REFERENCE = "reference"
MAX_AUTOMATIC_CELLS = 250_000


class Cost(NamedTuple):
    seconds_per_step: float
    spread: float
    """Half the range that holds the middle half of the trials, as a share of their median."""


@dataclass(eq=False)
class PlannedRun:
    case: Case
    problem: str
    scheme: str
    varied: dict[str, Any] = field(default_factory=dict)
    engine: str | None = None
    used: Used | None = None
    """What the study's recipe is to record of it."""
    is_check: bool = False
    """Whether it only serves to judge other runs."""
    summary: dict[str, Any] = field(default_factory=dict)
    cost: Cost | None = None
    folder: Path = field(init=False)

    def __post_init__(self) -> None:
        engine = choose_engine(self.engine)
        self.memory = max(1, reserved(self.case, engine, Ranks(), threads=1)[0].workspace.bytes_reserved)
        self.fingerprint = fingerprint(self.case)
        self.identity = identity_of(self.case, self.fingerprint) + (f"-{slug(str(engine))}" if self.engine else "")
        """It changes whenever the result could."""

    @property
    def name(self) -> str:
        """For its folder."""
        return f"{slug(self.problem)[:30].strip('-')}-{slug(self.variant)}-{self.case.grid.label}"

    @property
    def variant(self) -> str:
        return labelled(self.scheme, self.varied)

    @property
    def label(self) -> str:
        return f"{self.problem}, {self.variant}, {self.case.grid.label}"

    @property
    def weight(self) -> int:
        """A rough measure of the work: the cells, times a count that the number of steps grows with."""
        return self.case.grid.size * max(self.case.grid.cells)

    @property
    def moment(self) -> float:
        """The time at which it ended. A steady flow stands for the case's end, whenever it settled."""
        return float(self.case.time.end if self.summary.get("steady") else self.summary["time"])

    @property
    def is_done(self) -> bool:
        return self.summary.get("status") == "done"


def labelled(name: str, varied: Mapping[str, Any]) -> str:
    values = (f"{key.removeprefix('constants.')} = {format_value(value)}" for key, value in varied.items())
    return ", ".join([name, *values])


@dataclass
class CaseGroup:
    """The runs of one problem, and what they are measured against."""

    name: str
    problem: Problem
    runs: list[PlannedRun]
    norm: str = "l1"
    fine: PlannedRun | None = None
    coarser: list[PlannedRun] = field(default_factory=list)
    """The reference's scheme on coarser grids, from the coarsest. They tell the reference's own error."""
    may_refine: bool = False
    file: Path | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def grids(self) -> list[str]:
        return list(dict.fromkeys(run.case.grid.label for run in self.runs))

    @property
    def reference_name(self) -> str:
        if self.fine:
            return f"{self.fine.case.scheme.recon} on {self.fine.case.grid.label} cells"
        return self.file.name if self.file else "exact solution" if self._has_exact_end else "none"

    @cached_property
    def _has_exact_end(self) -> bool:
        return has_exact_end(self.runs[0].case)

    @property
    def finest(self) -> Case:
        return max((run.case for run in self.runs), key=lambda case: case.grid.size)

    def last_two(self) -> list[tuple[PlannedRun, PlannedRun]]:
        """Each variant's runs on the two finest grids."""
        by_variant: dict[str, list[PlannedRun]] = {}
        for run in sorted(self.runs, key=lambda run: run.case.grid.size):
            by_variant.setdefault(run.variant, []).append(run)
        return [(runs[-2], runs[-1]) for runs in by_variant.values()]


def plan(campaign: Campaign, base: Path) -> list[CaseGroup]:
    """Paths are relative to `base`."""
    count = sum(
        len(problem.cells or campaign.cells or [0]) * len(campaign.sweep(problem)) for problem in campaign.cases
    )
    if (count := count * max(1, len(campaign.variants))) > MAX_RUNS:
        raise InputError(f"the campaign has {count:,} runs; the limit is {MAX_RUNS:,}")
    groups: list[CaseGroup] = []
    for problem in campaign.cases:
        source = source_of(problem, base)
        name = _unused(problem.name or (source.name if isinstance(source, Case) else Path(source).stem), groups)
        source = source_as_meant(source, campaign)
        runs: dict[tuple[str, str], PlannedRun] = {}
        labels = problem.variants or campaign.variants or [""]
        for cells, label, varied in product(problem.cells or campaign.cells or [None], labels, campaign.sweep(problem)):
            variant = campaign.variants.get(label, Variant())
            settings = campaign.settings(problem, variant) | {as_setting(key): value for key, value in varied.items()}
            with naming(name, labelled(label, varied).lstrip(", ")):
                case = Case.load(source, cells=cells, set=settings | settings_of_format(campaign), **variant.flags())
                case, used = as_it_ran(case, campaign)
                scheme = label or (case.scheme.short_name if varied else str(case.scheme))
                run = PlannedRun(case, name, scheme, varied, campaign.engine, used)
            runs[run.variant, case.grid.label] = run
        problem_groups = _by_problem(name, problem, list(runs.values()))
        for group in problem_groups:
            group.norm = problem.norm or campaign.norm
            with naming(group.name):
                _choose_reference(group, campaign, base, is_alone=len(problem_groups) == 1)
                _check_views(group)
                _add_check(group)
        groups += problem_groups
    return groups


def _by_problem(name: str, problem: Problem, runs: list[PlannedRun]) -> list[CaseGroup]:
    """Variants that change the physics cannot share a reference, or a ranking."""
    alike: dict[str, list[PlannedRun]] = {}
    for run in runs:
        alike.setdefault(repr(problem_of(run.case)), []).append(run)
    groups = []
    for group_runs in alike.values():
        varied = group_runs[0].varied
        shared = {key: value for key, value in varied.items() if all(run.varied[key] == value for run in group_runs)}
        schemes = list(dict.fromkeys(run.scheme for run in group_runs))
        title = name if len(schemes) == len({run.scheme for run in runs}) else f"{name}, {' and '.join(schemes)}"
        groups.append(CaseGroup(labelled(title, shared) if len(alike) > 1 else name, problem, group_runs))
    return groups


def validate(run: PlannedRun) -> None:
    """Set the run up on its grid, as a last check, and throw that away."""
    with naming(run.problem, run.variant):
        trial = Run(run.case, RunOptions(engine=choose_engine(run.engine), threads=1, is_run=False))
        run.memory = max(1, trial.stepper.executor.workspace.bytes_reserved)


def _choose_reference(group: CaseGroup, campaign: Campaign, base: Path, is_alone: bool) -> None:
    choice = campaign.reference if group.problem.reference is None else group.problem.reference
    finest = group.finest
    refined = [count * REFINEMENT[finest.grid.dimensions] for count in finest.grid.cells]
    word = spelling(choice) if isinstance(choice, str) else ""
    if word == "auto":
        is_cheap = finest.grid.size * REFINEMENT[finest.grid.dimensions] ** len(refined) <= MAX_AUTOMATIC_CELLS
        word = "fine" if is_cheap and not has_exact_end(finest) and finest.time.max_steps is None else "none"
    with under("reference"):
        if word == "none":
            return
        if path := reference_path(choice, base):
            if not is_alone:
                group.notes.append(
                    f"{path.name} is not used, as the variants pose different problems. Use --reference fine"
                )
                return
            from igfw_tools.analysis.reference import read_reference  # xarray takes a while to load

            for run in group.runs:
                data = read_reference(path, run.case)
                if len(data.dims) < finest.grid.dimensions or set(data).isdisjoint(finest.physics.result_names):
                    wanted = ", ".join(finest.physics.result_names)
                    raise InputError(
                        f"to measure errors against it, {path} must have one of {wanted} on all of the grid's axes"
                    )
            group.file = path
            group.notes = data.attrs["warnings"]
            return
        fine = FineRun.read({} if word == "fine" else choice)
        # The reference keeps the problem's settings, but none that belong to the schemes under test.
        pace = _own_pace(group)
        case = regridded(finest.replace(set={"scheme": None, **pace}), fine.cells or refined)
        flags = {"recon": REFERENCE_RECON} | fine.flags()
        case, used = as_it_ran(case.replace(**flags, set=fine.set | settings_of_format(campaign)), campaign)
        group.fine = PlannedRun(case, group.name, REFERENCE, used=used)
        group.may_refine = fine.cells is None
        if problem_of(group.fine.case) != problem_of(finest):
            raise InputError(
                "changes the physics, so the reference would solve another problem than the runs that it is to "
                "measure. Change only the scheme or the time step here",
                "set",
            )


def _add_check(group: CaseGroup) -> None:
    """Plan the reference's scheme on a coarser grid, if the case can be run there."""
    if group.fine is None:
        return
    fine = group.fine.case.grid.cells
    # On a line it has three cells for each of the finest run's, so that their centres coincide.
    cells = [3 * fine[0] // REFINEMENT[1]] if len(fine) == 1 else [count // 2 for count in fine]
    with suppress(InputError):
        check = reference_on(group, [max(count, group.fine.case.scheme.ghosts) for count in cells])
        check.is_check = True
        validate(check)
        group.coarser = [check] if check.case.grid.size < group.fine.case.grid.size else []


def reference_on(group: CaseGroup, cells: Sequence[int]) -> PlannedRun:
    """The group's reference on another grid."""
    assert group.fine
    return PlannedRun(regridded(group.fine.case, list(cells)), group.name, REFERENCE)


def regridded(case: Case, cells: Any) -> Case:
    """On another grid. A fixed step keeps its CFL number."""
    changed = case.replace(cells=cells)
    if case.fixed_dt and case.time.dt is not None and not case.time.dt.variables:
        return changed.replace(set={"time.dt": case.fixed_dt * case.grid.cells[0] / changed.grid.cells[0]})
    return changed


def _own_pace(group: CaseGroup) -> dict[str, Any]:
    """Where the variants differ in their time steps, the reference takes none of theirs."""
    paces = {(run.case.time.cfl, getattr(run.case.time.dt, "source", None)) for run in group.runs}
    return {} if len(paces) == 1 else {"time.cfl": defaults.CFL}


def _check_views(group: CaseGroup) -> None:
    problem = group.problem
    grid = group.runs[0].case.grid
    if problem.cut and (len(problem.cut) != grid.dimensions - 1 or not set(problem.cut) <= set(grid.axes)):
        raise InputError(f"found {', '.join(problem.cut)}; expected all but one of {', '.join(grid.axes)}", "cut")
    if problem.zoom and not (problem.zoom[0] < problem.zoom[1]):
        raise InputError(f"found {list(problem.zoom)}; the second number must be the greater", "zoom")
    if problem.published:
        for name, errors in problem.published.l2_rho.items():
            if len(errors) != len(group.grids):
                raise InputError(
                    f"has {len(errors)} value(s) for {len(group.grids)} grid(s)", f"published.l2_rho.{name}"
                )


def identity_of(case: Case, arithmetic: str) -> str:
    tables = {key: value for key, value in by_content(case.tables()).items() if key != "title"}
    tables["format_version"] = 1  # the version alone changes no result, and so must not keep a run from being reused
    digest = hashlib.sha256(f"{VERSION} {arithmetic}".encode())
    if not is_in_expressions(case):
        tables.pop("initial", None)
        digest.update(start_digest(case).encode())
    digest.update(json.dumps(tables, sort_keys=True, default=str).encode())
    return digest.hexdigest()[:12]


def _unused(name: str, groups: list[CaseGroup]) -> str:
    taken = {group.runs[0].problem for group in groups}
    return next(c for c in (name, *(f"{name} ({n})" for n in range(2, len(taken) + 2))) if c not in taken)


@contextmanager
def naming(*names: str) -> Iterator[None]:
    """Say in a refusal which case and variant it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error.problem}\n(in {', '.join(filter(None, names))})", error.key) from None
