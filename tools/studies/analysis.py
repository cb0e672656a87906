"""Puts a campaign's finished runs together as a report."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from igfw_plugins.physics.exact.solution import NO_ERRORS
from igfw_tools.figures import charts
from igfw_tools.figures.palette import LABELS, NORM_NAMES
from igfw_tools.figures.style import ANY_SHEET, styled

from . import side_by_side, tables
from .accuracy import Accuracy
from .accuracy_notes import accuracy_notes
from .campaign import Campaign
from .copies import NOT_COPIED
from .exhibits import draw_figures, listed_figures, usual_figures
from .folder import RECIPE
from .measure import table
from .plan import CaseGroup, labelled
from .ranking import ranking
from .recipe import packages_of_cases, recipe
from .report import RANKING, Section, StudyReport
from .scorecard import scorecard
from .tables import TextTable

VAST = 1e6  # a ratio of errors beyond this only says that the best is at round-off
LEGEND = (
    "L1, L2 and L∞ are errors of density at the cell centres. Overshoot is how far density leaves the reference's "
    "range, as a share of that range. TV is the total variation of density, and excess TV compares it with the "
    "reference's. Limited is the share of faces at which the limiter replaced any variable, be it by round-off in "
    "uniform flow. Fallbacks count face states, then cells. Mass drift is shown for closed and periodic boxes. "
    "CPU s is the run's number of steps times the processor's time for one, from short trials on one thread at which "
    "the runs took turns. Half of the trials lay within ± of it, and ns is the same for one cell and right-hand side. "
    "An error or an order that the reference cannot resolve is left blank."
)


@dataclass(frozen=True)
class Form:
    """What kind of report is wanted."""

    as_orders: bool
    is_written: bool
    """Whether it goes into a folder. Only then does it need its figures, and copies of the study's files."""


def findings(
    campaign: Campaign, base: Path, groups: Sequence[CaseGroup], stress_rows: Sequence[dict[str, Any]], form: Form
) -> StudyReport:
    """There is one of `stress_rows` for each stress test that a scheme took, if any did."""
    accuracies = [Accuracy(group) for group in groups]
    scores = pandas.DataFrame(stress_rows)
    rows = _with_scores(table(accuracies), scores)
    varied = list(dict.fromkeys(key for group in groups for key in group.runs[0].varied))
    runs = [run for group in groups for run in (*group.runs, group.fine) if run]

    notes = [f"{run.label} failed: {' '.join(run.summary['message'].split())}" for run in runs if not run.is_done]
    notes += [note for accuracy in accuracies for note in accuracy_notes(accuracy)]
    untimed = [run for group in groups for run in group.runs if run.is_done and run.summary["steps"] and not run.cost]
    notes += [
        f"{run.label} has no cost, as it failed in the further steps that are taken to time it" for run in untimed
    ]
    notes += _run_warnings(groups)
    if not varied and len({group.runs[0].problem for group in groups}) < len(groups):
        notes.append("Some variants change the physics, so each problem has its own reference and its own ranks.")

    sections = [] if form.as_orders else _ranking(rows, varied, scores)
    if varied:
        sections += [_sweep(str(name), case_rows, varied, form) for name, case_rows in rows.groupby("case", sort=False)]
    by_group = {group.name: _section(group, rows[rows.problem == group.name], form) for group in groups}
    _add_single_grids(next(iter(by_group.values())), groups, rows)
    report = StudyReport(
        title=campaign.title,
        data=rows,
        sections=[*sections, *by_group.values()],
        notes=notes,
        recipe="",  # only a report that is written gets one
        command=f"igfw {'converge' if form.as_orders else 'compare'} --campaign {RECIPE} -o .",
        plugins=[plugin for run in runs for plugin in run.case.plugins()],
        legend=LEGEND.replace("density", _scored(rows)),
        varied=varied,
        has_failed=bool((rows.status != "done").any()),
    )
    if form.is_written:
        _add_figures(report, campaign, base, groups, by_group)
        _add_recipe(report, campaign, base, groups)
    if not scores.empty:
        report.sections.append(replace(scorecard(scores), is_detail=True))
    return report


def _with_scores(rows: pandas.DataFrame, scores: pandas.DataFrame) -> pandas.DataFrame:
    if scores.empty:
        return rows
    failed = scores[scores.passed != "true"].groupby("scheme").test.agg(", ".join)
    passed = (scores.passed == "true").groupby(scores.scheme).sum()
    return rows.assign(
        stress_passed=rows.scheme.map(passed), stress_failed=[failed.get(scheme, "") for scheme in rows.scheme]
    )


def _ranking(rows: pandas.DataFrame, varied: Sequence[str], scores: pandas.DataFrame) -> list[Section]:
    if (ranked := ranking(rows, varied)).empty:
        return []
    by_scheme = tables.briefly(rows).groupby("scheme")
    if scores.empty:
        ranked["limiter"] = ranked.scheme.map(by_scheme.limiter.agg(lambda names: ", ".join(names.unique())))
    else:
        passed = by_scheme.stress_passed.first().astype(str) + f" of {scores.test.nunique()}"
        ranked["stress_passed"] = ranked.scheme.map(passed)
        ranked["stress_failed"] = ranked.scheme.map(by_scheme.stress_failed.first())
    text = (
        "Geometric means over the cases and grids. An error that is too small to measure counts as the least that can "
        "be measured. A scheme with a failed run is not ranked."
    )
    ranked["error_ratio"] = [f"{ratio:.3f}" if ratio < VAST else f"> {VAST:.0e}" for ratio in ranked.error_ratio]
    title = f"Ranking by the {_norm(rows)} error of {_scored(rows)}"
    return [Section(RANKING, text, [TextTable.of(title, ranked, tables.ranking_columns(_norm(rows)))])]


def _add_figures(
    report: StudyReport, campaign: Campaign, base: Path, groups: Sequence[CaseGroup], sections: dict[str, Section]
) -> None:
    rows = report.data
    for problem in campaign.cases:
        problem_groups = [group for group in groups if group.problem is problem]
        if problem.figures:
            case = problem_groups[0].runs[0].problem
            if len(problem_groups) > 1:
                sections[case] = Section(case)
                report.sections.append(sections[case])
            figures = listed_figures(campaign, problem, base)
            sections[case].figures, failures = draw_figures(figures, problem_groups, rows, case)
            report.notes += failures
            report.has_failed |= bool(failures)
            continue
        for group in problem_groups:
            if any(run.is_done for run in group.runs):
                figures = usual_figures(group, rows[rows.problem == group.name])
                sections[group.name].figures, failures = draw_figures(figures, [group], rows, group.name)
                report.notes += failures


def _add_recipe(report: StudyReport, campaign: Campaign, base: Path, groups: Sequence[CaseGroup]) -> None:
    copied = report.copies.keep_campaign(campaign, base, groups)
    used = [run.used for group in groups for run in (*group.runs, group.fine) if run and run.used]
    report.campaign = copied
    report.recipe = recipe(copied, used)
    report.other_packages = packages_of_cases(copied)
    for group in groups:
        if group.file:
            report.data.loc[report.data.problem == group.name, "reference_path"] = report.copies.keep_reference(
                group.file
            )
    for problem in copied.cases:
        if str(problem.case).endswith(NOT_COPIED):
            reason = "has arrays or functions, which no file can hold"
            report.notes.append(f"{problem.origin} {reason}, so only its own program can repeat this study.")


def _scored(rows: pandas.DataFrame) -> str:
    names = rows.scored.unique()
    return "each case's first variable" if len(names) > 1 else str(LABELS.get(names[0], names[0]))


def _norm(rows: pandas.DataFrame) -> str:
    return " or ".join(NORM_NAMES[norm] for norm in rows.norm.unique())


def _run_warnings(groups: Sequence[CaseGroup]) -> list[str]:
    labels: dict[str, list[str]] = {}
    for group in groups:
        for run in filter(None, (*group.runs, group.fine)):
            for warning in dict.fromkeys([*run.case.notes, *run.summary.get("doubts", ())]):
                # With another reference, the study does give errors.
                if not (warning.startswith(NO_ERRORS) and (group.fine or group.file)):
                    labels.setdefault(warning, []).append(run.label)
    runs = {
        warning: warned[0] if len(warned) == 1 else f"{warned[0]} and {len(warned) - 1} more"
        for warning, warned in labels.items()
    }
    return [f"{which}: {warning}" for warning, which in runs.items()]


def _sweep(name: str, rows: pandas.DataFrame, varied: Sequence[str], form: Form) -> Section:
    """The outcomes against each varied key."""
    keys = [key for key in varied if rows[key].notna().any()]
    error = f"{rows.norm.iloc[0]}_{rows.scored.iloc[0]}"
    outcomes = [c for c in rows if (c == error or c.startswith("final_")) and rows[c].fillna(0).any()]
    outcomes = [
        *sorted(outcomes, key=lambda c: c in ("final_kinetic_energy", "final_enstrophy"))[:5],
        "stepping_seconds",
    ]
    headings = {
        c: {error: f"{_norm(rows)} error of {_scored(rows)}", "stepping_seconds": "CPU s"}.get(c, c.replace("_", " "))
        for c in outcomes
    }
    columns = {"scheme": ("scheme", ""), **{key: (key, "") for key in keys}, "cells": ("cells", "")}
    columns |= {column: (heading, ".4g") for column, heading in headings.items()}
    section = Section(f"{name}: the sweep", tables=[TextTable.of(f"{name}: outcomes", rows, columns)])
    if form.is_written:
        for key in keys:
            others = [other for other in (*keys, "cells") if other != key and rows[other].nunique() > 1]
            curves = [
                labelled(row["scheme"], {other: row[other] for other in others}) for row in rows.to_dict("records")
            ]
            lines = {str(label): curve_rows for label, curve_rows in rows.groupby(np.array(curves), sort=False)}
            with styled():
                section.add_figure(key, charts.sweep(lines, key, headings, ANY_SHEET))
    return section


def _section(group: CaseGroup, rows: pandas.DataFrame, form: Form) -> Section:
    case = group.runs[0].case
    scored = rows.scored.iloc[0]
    reference = group.reference_name
    if rows.reference_error.notna().any():
        reference += f", with an {NORM_NAMES[group.norm]} error of about {rows.reference_error.max():.1e}"
    section = Section(group.name, f"{case.title}, at t = {case.time.end:g}. Reference: {reference}.")
    if reference == "none":
        section.text += " For errors, give --reference fine, or a file."
    # The tables' columns are named after density, which the variable that ranks stands in for.
    of_scored = [column for column in rows if re.fullmatch(f"(order_)?l(1|2|inf)_{re.escape(scored)}", column)]
    shown = rows.assign(scheme=rows.label, **{name.removesuffix(scored) + "rho": rows[name] for name in of_scored})
    of_what = f"error of {LABELS.get(scored, scored)} (reference: {reference})"

    section.journal_tables = []
    has_errors = shown[f"{group.norm}_rho"].notna().any()
    has_profile = "published_deviation" in rows and rows.published_deviation.notna().any()
    if has_errors or has_profile:
        columns = tables.ORDERS if form.as_orders else tables.error_columns(group.norm)
        section.tables.append(TextTable.of(f"{group.name}: {of_what}", tables.briefly(shown), columns))
        if len(group.grids) == 1 or has_profile:  # the tables below would lack its other columns
            section.journal_tables += section.tables
    if has_errors and len(group.grids) > 1:
        norms = NORM_NAMES if form.as_orders else [group.norm]
        for norm in norms:
            if shown[f"{norm}_rho"].notna().any():
                section.journal_tables.append(
                    side_by_side.by_grid(f"{group.name}: {NORM_NAMES[norm]} {of_what}", rows, norm)
                )
    if not (form.as_orders and section.tables):
        effort = TextTable.of(f"{group.name}: robustness and cost", tables.effort(shown), tables.EFFORT)
        section.tables.append(effort)
        section.journal_tables.append(effort)
    return section


def _add_single_grids(first: Section, groups: Sequence[CaseGroup], rows: pandas.DataFrame) -> None:
    """For a journal, the problems that have one grid share a table, which comes before the others."""
    names = [group.name for group in groups if len(group.grids) == 1]
    ranked = rows.problem[rows.problem.isin(names) & rows["rank"].notna()]
    if not (rows := rows[rows.problem.isin(ranked)]).empty:
        shared = side_by_side.by_problem(f"{_norm(rows)} error of {_scored(rows)}", rows)
        first.journal_tables = [shared, *(first.journal_tables or ())]
