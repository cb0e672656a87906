"""The study behind `igfw assess`: a shipped campaign, with the plugin's checks and the spectrum added."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from igfw.internals import SchemeFlags, given_flags
from igfw_configs.files import shipped

from ..campaign import Campaign, as_flags, read_campaign
from ..compare import Checks, Study
from ..converge import with_half_steps
from ..execute import Workers
from ..folder import Destination
from ..plan import CaseGroup
from ..progress import notebook_progress
from .rivals import contenders

if TYPE_CHECKING:
    import xarray

    from ..compare import StudyOutcome


def assess(
    *,
    against: Any = None,
    quick: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **flags: Unpack[SchemeFlags],
) -> xarray.Dataset:
    """Find where one scheme is better or worse than its established rivals, as `igfw assess` does.

    The study covers the plugin's checks, orders of accuracy, dispersion, standard cases, stress tests and cost.

    - `recon`, `flux` and the other parts of a scheme: the scheme to assess, as in `recon=MyScheme`.
    - `against`: its rivals, as in `["ig4", "teno5"]`. The default is two or three well-known plugins of the same kind,
      or else whole schemes.
    - `quick`: whether to run fewer cases, on coarser grids.

    The other arguments are those of `compare`. It returns an xarray Dataset on (case, scheme, cells), like that of
    `compare`. The attributes `wins` and `losses` list the findings in words.
    """
    from .verdict import LOSES, WINS

    study = assessment(given_flags(flags), against, quick)
    with notebook_progress() as watcher:
        report = study.conduct(Destination.of(out, overwrite), Workers(jobs, None, scheduler), watcher)
    found = {"wins": report.opening[WINS], "losses": report.opening[LOSES]}
    from ..result import as_dataset, with_findings  # xarray is slow to load, and the runs need not wait

    data = as_dataset(report.data, ["case", "scheme", "cells"]).assign_attrs(
        title=report.title, notes=report.notes, **found
    )
    return with_findings(data, report)


def assessment(flags: Mapping[str, Any], against: Any, quick: bool) -> Study:
    variants = contenders(flags, against)
    name = next(iter(variants))
    cases, path = read_campaign(shipped("assessment")["quick" if quick else "full"])
    campaign = cases.model_copy(update={"title": f"Assessment of {name}", "variants": variants})
    asked = as_flags({**flags, "against": against})
    words = [f"--{flag} {shlex.quote(','.join(items))}" for flag, items in asked.items()]
    if quick:
        words.append("--quick")
    finish = partial(_finish, command=f"igfw assess {' '.join(words)} -o .", campaign=campaign)
    return Study(campaign, path.parent, f"assess {name}", checks=_half_steps, finish_report=finish)


def _smooth(groups: Sequence[CaseGroup]) -> list[CaseGroup]:
    """Orders are measured on the cases whose campaign draws their convergence."""
    return [group for group in groups if any(figure.kind == "convergence" for figure in group.problem.figures)]


def _half_steps(groups: Sequence[CaseGroup]) -> Checks:
    return with_half_steps(_smooth(groups))


def _finish(outcome: StudyOutcome, command: str, campaign: Campaign) -> None:
    from .evidence import add_evidence  # it loads pandas and matplotlib, which the runs need not wait for

    add_evidence(outcome, campaign.variants, _smooth(outcome.groups))
    outcome.report.command = command
    outcome.report.has_failed = False  # here a failed run is a finding
