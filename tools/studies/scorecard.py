"""The table of which schemes pass which stress tests."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas

from .report import SCORECARD, Section
from .tables import TextTable


def verdict(row: Mapping[Any, Any]) -> str:
    value = "no result" if math.isnan(row["value"]) else f"{row['value']:.1e}"
    return f"{value} {'pass' if row['passed'] == 'true' else 'FAIL'}"


def scorecard(rows: pandas.DataFrame) -> Section:
    schemes = list(rows.scheme.unique())
    lines = [
        [name, f"{test_rows.limit.iloc[0]:g}", *map(verdict, test_rows.to_dict("records"))]
        for name, test_rows in rows.groupby("test", sort=False)
    ]
    lines.append(
        ["passed", "", *(f"{(rows.passed[rows.scheme == s] == 'true').sum()} of {len(lines)}" for s in schemes)]
    )
    return Section(SCORECARD, tables=[TextTable("Scorecard", ["test", "limit", *schemes], lines, [0])])
