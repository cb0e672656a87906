"""Where a scheme wins and where it loses, each time against the best of its rivals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas

from igfw_tools.figures.palette import NORM_NAMES

WINS = "Where it wins"
LOSES = "Where it loses"
LEVEL = "Where it is level"
LEVEL_ERROR = 0.02  # the share by which figures must differ to count as a win or a loss
LEVEL_COST = 0.1
LEVEL_ORDER = 0.3
LEVEL_OVERSHOOT = 0.002


class Finding(NamedTuple):
    heading: str
    text: str


def opening(findings: Sequence[Finding]) -> dict[str, list[str]]:
    return {heading: [each.text for each in findings if each.heading == heading] for heading in (WINS, LOSES, LEVEL)}


def compared(
    what: str, values: pandas.Series, name: str, style: str, margin: float, is_more_better: bool = False
) -> Iterator[Finding]:
    """`values` are by scheme. They count as level within `margin` of the best rival's."""
    values = values.dropna().astype(float)
    if name not in values or len(values) < 2:
        return
    rivals = values.drop(name)
    best = rivals.idxmax() if is_more_better else rivals.idxmin()
    leads = (values[name] - rivals) * (1 if is_more_better else -1)
    heading = WINS if leads[best] > margin else LOSES if leads[best] < -margin else LEVEL
    text = f"{what}: {values[name]:{style}}, against {rivals[best]:{style}} for {best}"
    if heading == LOSES and (beaten := list(rivals.index[leads > margin])):
        text += f". It does beat {', '.join(beaten)}"
    yield Finding(heading, f"{text}.")


def of_cases(rows: pandas.DataFrame, name: str, smooth: Sequence[str]) -> Iterator[Finding]:
    """On each case's finest grid."""
    for problem, problem_rows in rows.groupby("problem", sort=False):
        failed = problem_rows[problem_rows.status != "done"]
        if name in set(failed.label):
            others = [label for label in problem_rows.label.unique() if label not in set(failed.label)]
            text = f"It fails on {problem}, " + (f"which {', '.join(others)} finished." if others else "as all do.")
            yield Finding(LOSES if others else LEVEL, text)
            continue
        if failed.label.nunique() == problem_rows.label.nunique() - 1:
            yield Finding(WINS, f"It alone finishes {problem}.")
        finest = problem_rows[problem_rows.cells == problem_rows.cells.iloc[-1]].set_index("label")
        errors = finest.ranked_error
        norm = problem_rows.norm.iloc[0]
        what = f"{NORM_NAMES[norm]} error on {problem}, {finest.cells.iloc[0]} cells"
        on_error = list(compared(what, errors, name, ".2e", LEVEL_ERROR * errors.min()))
        yield from on_error
        if problem in smooth:
            orders = finest[f"order_{norm}_rho"]
            on_order = compared(f"Order on {problem}", orders, name, ".1f", LEVEL_ORDER, is_more_better=True)
            # An error that is far too large may fall fast for a while, and that is no win.
            is_behind = any(finding.heading == LOSES for finding in on_error)
            yield from (finding for finding in on_order if not (is_behind and finding.heading == WINS))
        else:
            overshoots = compared(f"Overshoot on {problem}", finest.overshoot, name, ".1%", LEVEL_OVERSHOOT)
            yield from (finding for finding in overshoots if finding.heading != LEVEL)


def of_cost(rows: pandas.DataFrame, name: str) -> Iterator[Finding]:
    """On the 2-D cases, since a step in 1-D is too short to say much of a scheme's speed."""
    planes = rows[rows.cells.str.contains("x")]
    costs = planes.pivot(index=["problem", "cells"], columns="label", values="stepping_seconds").astype(float)
    costs = costs.dropna(axis="columns", how="all").dropna()
    if not costs.empty:
        means = np.exp(np.log(costs).mean())
        yield from compared(
            "CPU time in 2-D, with the fastest scheme's as 1", means / means.min(), name, ".2f", LEVEL_COST
        )


def of_stress(scores: pandas.DataFrame, name: str) -> Iterator[Finding]:
    passed = scores.pivot(index="test", columns="scheme", values="passed") == "true"
    it_passed = passed[name]
    rivals = passed.drop(columns=name)
    if alone := list(passed.index[it_passed & ~rivals.any(axis="columns")]):
        yield Finding(WINS, f"Stress tests that it alone passes: {', '.join(alone)}.")
    if lost := list(passed.index[~it_passed & rivals.any(axis="columns")]):
        yield Finding(LOSES, f"Stress tests that it fails, and a rival passes: {', '.join(lost)}.")
    if shared := list(passed.index[~passed.any(axis="columns")]):
        yield Finding(LEVEL, f"Stress tests that all fail: {', '.join(shared)}.")
    yield from compared(f"Stress tests passed, of {len(passed)}", passed.sum(), name, ".0f", 0.5, is_more_better=True)


def of_spectrum(figures: pandas.DataFrame, name: str) -> Iterator[Finding]:
    """`figures` has `resolved` and `cfl` for each scheme."""
    for column, what in (("resolved", "Wavenumber resolved to 1 %"), ("cfl", "Largest stable CFL number")):
        values = figures[column]
        yield from compared(what, values, name, ".2f", LEVEL_ERROR * values.max(), is_more_better=True)
