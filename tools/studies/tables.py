"""A study's tables, as text cells that the terminal, LaTeX and HTML all show alike; and the CSV file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas
from pylatexenc.latexencode import RULE_DICT, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

# At the start of a row, LaTeX would take these for options of the line break before it.
_AFTER_LINE_BREAK = UnicodeToLatexConversionRule(RULE_DICT, {ord("["): "{[}", ord("*"): "{*}"})
_LATEX = UnicodeToLatexEncoder(
    conversion_rules=[_AFTER_LINE_BREAK, "defaults"], unknown_char_policy="unihex", unknown_char_warning=False
)
_WORDS = ("scheme", "limiter", "test", "verdict", "stress_failed", "key", "case", "role", "reference")
Columns = Mapping[str, tuple[str, str]]  # for each column of the data, its heading and its format
ERRORS: Columns = {
    "scheme": ("scheme", ""),
    "limiter": ("limiter", ""),
    "cells": ("cells", ""),
    "rank": ("rank", "d"),
    "l1_rho": ("L1", ".3e"),
    "l2_rho": ("L2", ".3e"),
    "linf_rho": ("L∞", ".2e"),
    "order_l2_rho": ("L2 order", ".2f"),
    "published_l2_rho": ("published L2", ".2e"),
    "published_deviation": ("off published", ".2%"),
    "overshoot": ("overshoot", ".2%"),
    "excess_total_variation": ("excess TV", "+.1%"),
}
ORDERS: Columns = {
    "scheme": ("scheme", ""),
    "limiter": ("limiter", ""),
    "cells": ("cells", ""),
    "l1_rho": ("L1", ".3e"),
    "order_l1_rho": ("order", ".2f"),
    "l2_rho": ("L2", ".3e"),
    "order_l2_rho": ("order", ".2f"),
    "linf_rho": ("L∞", ".3e"),
    "order_linf_rho": ("order", ".2f"),
    "stepping_seconds": ("seconds", ".3g"),
}
EFFORT: Columns = {
    "scheme": ("scheme", ""),
    "cells": ("cells", ""),
    "total_variation": ("TV", ".4g"),
    "limited_share": ("limited", ".0%"),
    "drift": ("mass drift", ".0e"),
    "fallbacks": ("fallbacks", ""),
    "steps": ("steps", "d"),
    "stepping_seconds": ("seconds", ".3g"),
    "ns_per_cell_rhs": ("ns", ".0f"),
}
RANKING: Columns = {
    "rank": ("rank", "d"),
    "scheme": ("scheme", ""),
    "limiter": ("limiter", ""),
    "error_ratio": ("L1 / best", ".3f"),
    "cost_ratio": ("time / best", ".2f"),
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

    @classmethod
    def of(cls, title: str, data: pandas.DataFrame, columns: Columns) -> TextTable:
        """Columns with nothing in them are left out, and a failed run shows as that."""
        shown = [name for name in columns if name in data and data[name].notna().any()]
        rows = []
        for record in data.to_dict("records"):
            cells = ["" if pandas.isna(record[name]) else format(record[name], columns[name][1]) for name in shown]
            if record.get("status", "done") != "done":
                cells[0] += " (failed)"
            rows.append(cells)
        return cls(title, [columns[n][0] for n in shown], rows, [i for i, n in enumerate(shown) if n in _WORDS])

    def latex(self) -> str:
        def line(cells: list[str]) -> str:
            return "    " + " & ".join(map(_latex_text, cells)) + r" \\"

        alignment = "".join("l" if i in self.text_columns else "r" for i in range(len(self.headings)))
        body = [r"    \hline", line(self.headings), r"    \hline", *map(line, self.rows), r"    \hline"]
        head = [r"\begin{table}", r"  \centering", rf"  \caption{{{_latex_text(self.title)}}}"]
        return "\n".join([*head, rf"  \begin{{tabular}}{{{alignment}}}", *body, r"  \end{tabular}", r"\end{table}", ""])


def briefly(rows: pandas.DataFrame) -> pandas.DataFrame:
    """Without a limiter's options, if they would fill the line. `results.csv` has them."""
    return rows.assign(limiter=rows.limiter.str.replace(r":.{40,}", ":...", regex=True))


def effort(rows: pandas.DataFrame) -> pandas.DataFrame:
    """With the derived columns of EFFORT. In an open box mass flows in and out, so no drift is shown."""
    counts = rows.face_fallbacks.astype(str) + " / " + rows.cell_fallbacks.astype(str)
    return rows.assign(drift=rows.mass_drift.where(rows.closed.eq(True)), fallbacks=counts.where(rows.status == "done"))


def _latex_text(text: str) -> str:
    return str(_LATEX.unicode_to_latex(" ".join(text.split())))
