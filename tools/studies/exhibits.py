"""A campaign's figures: those that a case lists, or else the usual ones. `igfw plot` draws both."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas

from igfw import InputError
from igfw.internals import unknown, user_path
from igfw_plugins.support.files.writing import slug
from igfw_tools.figures.formats import check_format
from igfw_tools.figures.plot import drawn, requested
from igfw_tools.figures.subject import Reference, Subject, is_grid, of_study

from .campaign import Campaign, Problem
from .plan import CaseGroup, naming
from .report import PAGE_DPI, Exhibit

Options = Mapping[str, Any]
CHOOSING = ("name", "format", "cells", "variants")
"""The keys of a listed figure that say which runs it shows and where it goes. The others say how it is drawn."""
LISTED_DPI = 300


def listed_figures(campaign: Campaign, problem: Problem, base: Path) -> dict[str, Options]:
    defaults = campaign.figure_defaults.given() if campaign.figure_defaults else {}
    figures: dict[str, Options] = {}
    for figure in problem.figures:
        options: dict[str, Any] = {"dpi": LISTED_DPI} | defaults | figure.given()
        if "reference" in options:
            options["reference"] = base / user_path(options["reference"].replace("\\", "/"))
        if slug(figure.name) in map(slug, figures):
            raise InputError(f"two figures would have the file name {slug(figure.name)}", "figures.name")
        figures[figure.name] = options
    return figures


def check_figures(campaign: Campaign, base: Path, groups: Sequence[CaseGroup]) -> None:
    """Refuse what can be seen to be wrong before anything is run."""
    for problem in campaign.cases:
        runs = [run for group in groups if group.problem is problem for run in group.runs]
        with naming(runs[0].problem):
            figures = listed_figures(campaign, problem, base)
        for name, options in figures.items():
            with naming(runs[0].problem, f"the figure {name}"):
                asked = requested(_suffix(options), **_drawing(options))
                if asked.kind != "animation" and "format" in options:
                    check_format(options["format"])
                if asked.reference and not asked.reference.exists():
                    raise InputError(f"there is no file {asked.reference}", "reference")
                grids = list(dict.fromkeys(run.case.grid.label for run in runs))
                if "cells" in options and not any(is_grid(options["cells"], grid) for grid in grids):
                    raise InputError(f"found {options['cells']}, but the grids are {', '.join(grids)}", "cells")
                known = dict.fromkeys(label for run in runs for label in (run.scheme, run.variant))
                for variant in options.get("variants", ()):
                    if variant not in known:
                        raise InputError(unknown("variant", variant, known), "variants")


def usual_figures(group: CaseGroup, rows: pandas.DataFrame) -> dict[str, Options]:
    problem = group.problem
    scored = rows.scored.iloc[0]
    variable = problem.variable or scored
    has_error = rows.reindex(columns=[f"{group.norm}_{scored}"]).iloc[:, 0] > 0
    figures: dict[str, dict[str, Any]] = {}
    if rows.cells[has_error].nunique() > 1:
        figures["convergence"] = {"kind": "convergence"}
    if (has_error & (rows.stepping_seconds > 0)).sum() > 1:
        figures["cost"] = {"kind": "cost"}
    if group.finest.grid.dimensions > 1:
        figures["fields"] = {"variable": variable, "zoom": None if problem.cut else problem.zoom}
    if group.finest.grid.dimensions == 1 or problem.cut:
        figures["profiles"] = {"variable": variable, "zoom": problem.zoom, "at": problem.cut}
    if problem.spectrum:
        figures["spectrum"] = {"kind": "spectrum"}
    figures["history"] = {"kind": "history"}
    return {name: options | {"title": ""} for name, options in figures.items()}


def draw_figures(
    figures: Mapping[str, Options], groups: Sequence[CaseGroup], rows: pandas.DataFrame, case: str
) -> tuple[dict[str, Exhibit], list[str]]:
    """Of the groups of one case or problem. Also returns why any could not be drawn. `rows` is the whole study's."""
    exhibits = {}
    failures = []
    for name, options in figures.items():
        try:
            with warnings.catch_warnings(action="ignore"):  # the report's notes have what matters of them
                exhibits[name] = _exhibit(options, _subject(groups, rows, case, options))
        except InputError as error:
            failures.append(f"{case}: the figure {name} could not be drawn: {' '.join(str(error).split())}")
    return exhibits, failures


def _subject(groups: Sequence[CaseGroup], rows: pandas.DataFrame, case: str, options: Options) -> Subject:
    runs = {run.folder: run for group in groups for run in group.runs}
    folder = next(iter(runs)).parent.parent
    subject = of_study(folder, rows, case, options.get("cells"), options.get("variants"))
    for result in subject.results.values():  # a case from Python may have parts that its stored text lacks
        result.case = runs[result.folder].case  # type: ignore[index]
    if len(groups) == 1 and groups[0].file:
        subject = replace(subject, reference=Reference(groups[0].file.name, groups[0].file))
    if published := groups[0].problem.published:
        points = {"profile": published.profile, "history": published.history}
        by_kind = {kind: (published.source, columns) for kind, columns in points.items() if columns}
        subject = replace(subject, published=by_kind)
    return subject


def _exhibit(options: Options, subject: Subject) -> Exhibit:
    suffix = _suffix(options)
    asked = requested(suffix, **_drawing(options))
    figure, movie = drawn(asked, subject, suffix if asked.kind == "animation" else "")
    return Exhibit(figure, suffix, asked.look.dpi or PAGE_DPI, bool(asked.look.size), movie)


def _suffix(options: Options) -> str:
    suffix = str(options.get("format", "")).lower()
    is_movie = str(options.get("kind")).lower() == "animation"
    return "gif" if is_movie and suffix != "mp4" else suffix


def _drawing(options: Options) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key not in CHOOSING}
