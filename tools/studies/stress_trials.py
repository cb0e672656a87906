"""The tests of `igfw stress`: their runs, and what those come to."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from igfw import Case
from igfw.internals import Table, dotted, read_toml, spelling
from igfw_plugins.output.results.result import Result

from .campaign import Variant
from .plan import PlannedRun
from .stress_measures import MEASURES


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


def planned(
    path: Path, variants: Mapping[str, Variant], more: Mapping[str, Any] | None = None
) -> tuple[Trial, list[list[PlannedRun]]]:
    """A test, and each variant's runs for it. `more` are settings for all of them."""
    tables = read_toml(path)
    trial = Trial.read(tables.pop("stress"))
    runs = []
    source = Case.load(trial.case) if trial.case else Case.from_tables(tables, path.stem, path.parent)
    settings = dotted(trial.set) | {"title": tables["title"], "time.max_steps": trial.steps, **(more or {})}
    for label, variant in variants.items():
        of_scheme = {key: value for key, value in dotted(variant.set).items() if spelling(key).startswith("scheme.")}
        cases = [source.replace(set=settings | of_scheme, **variant.flags())]
        cases += [cases[0].replace(set=trial.twin)] if trial.twin else []
        runs.append([PlannedRun(case, path.stem, label or str(case.scheme)) for case in cases])
    return trial, runs


def has_ended(run: PlannedRun) -> bool:
    return run.is_done and run.summary["time"] == run.case.time.end


def result_of(run: PlannedRun) -> Result:
    result = Result(run.summary, run.folder)
    result.case = run.case
    return result


def row_of(name: str, trial: Trial, runs: Sequence[PlannedRun]) -> dict[str, Any]:
    value = math.nan
    message = ""
    first = runs[0]
    for run in runs:
        if not has_ended(run):
            message = " ".join(run.summary.get("message", f"it had not ended after {trial.steps} steps").split())
    if not message:
        value = MEASURES[trial.measure](*map(result_of, runs))
    row = {"scheme": first.scheme, "test": name, "value": value, "limit": trial.limit}
    row |= {"passed": str(bool(value <= trial.limit)).lower(), **first.case.scheme.names()}
    return row | {
        "cell_fallbacks": first.summary.get("cell_fallbacks"),
        "message": message,
        "folder": f"runs/{first.folder.name}",
    }
