"""A study's tables, as text cells that the terminal, LaTeX and HTML all show alike; and the CSV file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "∞": r"$\infty$",
    "β": r"$\beta$",
    "π": r"$\pi$",
}

Columns = Mapping[str, tuple[str, str]]  # for each column of the data, its heading and its format
ERRORS: Columns = {
    "scheme": ("scheme", ""),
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
    "error_ratio": ("L1 / best", ".3f"),
    "cost_ratio": ("time / best", ".2f"),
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
        return cls(title, [columns[n][0] for n in shown], rows, [i for i, n in enumerate(shown) if n == "scheme"])

    def latex(self) -> str:
        def line(cells: list[str]) -> str:
            return "    " + " & ".join(map(_latex_text, cells)) + r" \\"

        alignment = "".join("l" if i in self.text_columns else "r" for i in range(len(self.headings)))
        body = [r"    \hline", line(self.headings), r"    \hline", *map(line, self.rows), r"    \hline"]
        head = [r"\begin{table}", r"  \centering", rf"  \caption{{{_latex_text(self.title)}}}"]
        return "\n".join([*head, rf"  \begin{{tabular}}{{{alignment}}}", *body, r"  \end{tabular}", r"\end{table}", ""])


def effort(rows: pandas.DataFrame) -> pandas.DataFrame:
    """With the derived columns of EFFORT. In an open box mass flows in and out, so no drift is shown."""
    counts = rows.face_fallbacks.astype(str) + " / " + rows.cell_fallbacks.astype(str)
    return rows.assign(drift=rows.mass_drift.where(rows.closed.eq(True)), fallbacks=counts.where(rows.status == "done"))


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def csv_text(data: pandas.DataFrame) -> str:
    def as_text(value: Any) -> Any:
        # A spreadsheet would run such a cell as a formula.
        return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value

    text_columns = [name for name in data if not pandas.api.types.is_numeric_dtype(data[name])]
    return str(
        data.assign(**{name: data[name].map(as_text) for name in text_columns}).to_csv(
            index=False, lineterminator="\r\n"
        )
    )
