"""A study's tables, as text cells that the terminal, LaTeX and HTML all show alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas

from igfw_tools.figures.palette import NORM_NAMES

_WORDS = ("scheme", "limiter", "test", "verdict", "stress_failed", "key", "case", "role", "reference")
Columns = Mapping[str, tuple[str, str]]  # for each column of the data, its heading and its format
ORDERS: Columns = {
    "scheme": ("scheme", ""),
    "limiter": ("limiter", ""),
    "cells": ("cells", ""),
    "l1_rho": ("L1", ".3e"),
    "order_l1_rho": ("order", "z.2f"),
    "l2_rho": ("L2", ".3e"),
    "order_l2_rho": ("order", "z.2f"),
    "linf_rho": ("L∞", ".3e"),
    "order_linf_rho": ("order", "z.2f"),
    "stepping_seconds": ("CPU s", ".3g"),
}
EFFORT: Columns = {
    "scheme": ("scheme", ""),
    "cells": ("cells", ""),
    "total_variation": ("TV", ".4g"),
    "limited_share": ("limited", ".0%"),
    "drift": ("mass drift", ".0e"),
    "fallbacks": ("fallbacks", ""),
    "steps": ("steps", "d"),
    "stepping_seconds": ("CPU s", ".3g"),
    "cost_spread": ("±", ".0%"),
    "ns_per_cell_rhs": ("ns", ".0f"),
}


def error_columns(norm: str) -> Columns:
    """The order is that of the norm which ranks, and stands beside it."""
    columns = {"scheme": ("scheme", ""), "limiter": ("limiter", ""), "cells": ("cells", ""), "rank": ("rank", "d")}
    for each, name in NORM_NAMES.items():
        columns[f"{each}_rho"] = name, ".2e" if each == "linf" else ".3e"
        if each == norm:
            columns[f"order_{norm}_rho"] = f"{name} order", "z.2f"
    return columns | {
        "published_l2_rho": ("published L2", ".2e"),
        "published_deviation": ("off published", ".2%"),
        "overshoot": ("overshoot", ".2%"),
        "excess_total_variation": ("excess TV", "+.1%"),
    }


def ranking_columns(norm_name: str) -> Columns:
    return {
        "rank": ("rank", "d"),
        "scheme": ("scheme", ""),
        "limiter": ("limiter", ""),
        "error_ratio": (f"{norm_name} / best", ""),
        "cost_ratio": ("time / best", ".2f"),
        "cost_spread": ("±", ".0%"),
        "stress_passed": ("stress tests passed", ""),
        "stress_failed": ("failed", ""),
    }


@dataclass(frozen=True)
class TextTable:
    title: str
    headings: list[str]
    rows: list[list[str]]
    text_columns: list[int]
    """The columns that are set flush left."""
    above: Sequence[str] = ()
    """For each column, a heading that it shares with its neighbours, or ""."""

    @classmethod
    def of(cls, title: str, data: pandas.DataFrame, columns: Columns) -> TextTable:
        """Columns with nothing but "none" in them are left out, and a failed run shows as that."""
        shown = [name for name in columns if name in data and (data[name].dropna().astype(str) != "none").any()]
        rows = []
        for record in data.to_dict("records"):
            cells = ["" if pandas.isna(record[name]) else format(record[name], columns[name][1]) for name in shown]
            if record.get("status", "done") != "done":
                cells[0] += " (failed)"
            rows.append(cells)
        return cls(title, [columns[n][0] for n in shown], rows, [i for i, n in enumerate(shown) if n in _WORDS])


def briefly(rows: pandas.DataFrame) -> pandas.DataFrame:
    """Without a limiter's options, if they would fill the line. `results.csv` has them."""
    return rows.assign(limiter=rows.limiter.str.replace(r":.{40,}", ":...", regex=True))


def effort(rows: pandas.DataFrame) -> pandas.DataFrame:
    """With the derived columns of EFFORT. In an open box mass flows in and out, so no drift is shown."""
    counts = rows.face_fallbacks.astype(str) + " / " + rows.cell_fallbacks.astype(str)
    return rows.assign(drift=rows.mass_drift.where(rows.closed.eq(True)), fallbacks=counts.where(rows.status == "done"))
