"""Errors with the schemes across the page, as papers give them."""

from __future__ import annotations

import pandas

from igfw_tools.figures.palette import NORM_NAMES

from .tables import TextTable

NOTHING = "–"


def by_grid(title: str, rows: pandas.DataFrame, norm: str) -> TextTable:
    """One problem, with its grids down the page, and for each variant its error and its order."""
    grids = sorted(rows.cells.unique(), key=lambda grid: [int(count) for count in grid.split("x")])
    error = f"{norm}_{rows.scored.iloc[0]}"
    wanted = {error: (NORM_NAMES[norm], ".2e"), f"order_{error}": ("order", "z.2f")}
    above = [""]
    headings = ["cells"]
    columns = [grids]
    for label, variant in rows.groupby("label", sort=False):
        has_published = norm == "l2" and "published_l2_rho" in variant and variant.published_l2_rho.notna().any()
        shown = wanted | ({"published_l2_rho": ("published", ".2e")} if has_published else {})
        for name, (heading, style) in shown.items():
            above.append(str(label))
            headings.append(heading)
            columns.append([_cell(variant[variant.cells == grid], name, style, name == error) for grid in grids])
    return TextTable(title, headings, [list(row) for row in zip(*columns, strict=True)], [], above)


def by_problem(title: str, rows: pandas.DataFrame) -> TextTable:
    """Problems that have one grid each, down the page, with the error that ranks."""
    labels = list(rows.label.unique())
    lines = []
    for problem, problem_rows in rows.groupby("problem", sort=False):
        error = f"{problem_rows.norm.iloc[0]}_{problem_rows.scored.iloc[0]}"
        errors = [_cell(problem_rows[problem_rows.label == name], error, ".2e", True) for name in labels]
        lines.append([str(problem), problem_rows.cells.iloc[0], *errors])
    return TextTable(title, ["case", "cells", *labels], lines, [0])


def _cell(row: pandas.DataFrame, column: str, style: str, shows_failure: bool) -> str:
    if shows_failure and (row.status != "done").any():
        return "failed"
    if row.empty or column not in row or pandas.isna(row[column].iloc[0]):
        return NOTHING
    return format(row[column].iloc[0], style)
