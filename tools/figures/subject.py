"""What a figure is of: some runs, or one case of a study."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas

from igfw import InputError
from igfw.internals import brief, spelling, unknown
from igfw_plugins.output.results.result import Result
from igfw_plugins.output.results.result import open as open_result

from .labels import labels_of
from .style import Points

STUDY_RECIPE = "study.toml"
STUDY_RESULTS = "results.csv"
OWN_RESULTS = ".igfw-results.csv"
"""A study's own copy of its table, since people open the other in spreadsheets and save it in another form."""
NUMBER_COLUMNS = re.compile(r"(order_)?l(1|2|inf)_.*|stepping_seconds|cost_spread|beta|real|imag")
TEXT_COLUMNS = ("case", "test", "problem", "scheme", "label", "cells", "folder", "reference", "reference_path")


class Reference(NamedTuple):
    name: str
    path: Path


@dataclass(frozen=True)
class Subject:
    results: dict[str, Result]
    """By their labels."""
    numbers: Sequence[int] | None = None
    """Of each run's colour and marker."""
    rows: pandas.DataFrame | None = None
    """A study's results for the case, on all of its grids."""
    reference: Reference | None = None
    """What a study measured the runs against, unless that is an exact solution."""
    published: Mapping[str, Points] = field(default_factory=dict)
    """Figures from elsewhere, for a `profile` or a `history`."""
    symbols: Mapping[str, pandas.Series] = field(default_factory=dict)
    """What a study of spectra has in place of runs: each scheme's Fourier symbol, by wavenumber."""

    def relabelled(self, labels: Sequence[str] | None) -> Subject:
        if not labels:
            return self
        count = len(self.symbols or self.results)
        if not count == len(labels) == len(set(labels)):
            raise InputError(f"needs a different label for each of the {count} run(s)", "--label")
        if self.symbols:
            return replace(self, symbols=dict(zip(labels, self.symbols.values(), strict=True)))
        return replace(self, results=dict(zip(labels, self.results.values(), strict=True)))


def of_runs(runs: Sequence[Any]) -> Subject:
    results = [open_result(run) for run in runs]
    if not results:
        raise InputError("name at least one run")
    labelled = dict(zip(labels_of(results), results, strict=True))
    for label, result in labelled.items():
        if result.summary["status"] != "done":
            warnings.warn(f"{label} {result.summary['status']} at t = {result.summary['time']:.6g}", stacklevel=3)
    return Subject(labelled, range(len(labelled)))


def is_study(source: Any) -> bool:
    return isinstance(source, str | Path) and (Path(source).expanduser() / STUDY_RECIPE).is_file()


def stored_rows(folder: Path) -> pandas.DataFrame:
    """The table of a study in a folder, with a row for each of its current runs."""
    path = folder / OWN_RESULTS if (folder / OWN_RESULTS).is_file() else folder / STUDY_RESULTS
    try:
        rows = pandas.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
        is_search = "objective" in rows
        rows = rows if is_search else _as_written(rows)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Repeat the study, which reuses its runs") from None
    except (KeyError, ValueError):
        problem = f"{path} is not as igfw wrote it; a spreadsheet may have saved it"
        raise InputError(f"{problem}. Repeat the study, which reuses its runs") from None
    if is_search:
        raise InputError(
            f"{path} lists trials of igfw tune, which cannot be drawn. Name the runs that you want, from "
            f"{folder / 'runs'}"
        )
    return rows


def _as_written(rows: pandas.DataFrame) -> pandas.DataFrame:
    """Raises a KeyError or a ValueError if the table has been changed so that it cannot be drawn."""
    for column in set(TEXT_COLUMNS).intersection(rows):  # the file guards such text from spreadsheets
        rows[column] = rows[column].str.replace(r"^'(?=\s*[=+\-@])", "", regex=True)
    rows = rows.astype({column: float for column in rows if NUMBER_COLUMNS.fullmatch(column)})
    if "imag" in rows:  # a study of spectra
        rows = rows.assign(label=rows["scheme"])
        needed = ["label", "beta"]
    else:
        if "test" in rows:  # a scorecard has its own names for these
            rows = rows.assign(case=rows.test, problem=rows.test, label=rows["scheme"], cells="", status="done")
        needed = ["case", "problem", "scheme", "label", "cells", "status", "folder"]
        if not rows["cells"].fillna("?").str.fullmatch(r"(\d+(x\d+)*)?").all():
            raise ValueError("a grid is not a count of cells")
    if rows.empty or rows[needed].isna().any(axis=None):
        raise ValueError("a row is incomplete")
    return rows


def of_spectra(rows: pandas.DataFrame, variants: Sequence[str] | None) -> Subject:
    order = list(rows.scheme.unique())
    by_scheme = _of_variants(rows, variants).set_index("beta").groupby("scheme", sort=False)
    symbols = {str(scheme): spectrum["real"] + 1j * spectrum["imag"] for scheme, spectrum in by_scheme}
    return Subject({}, [order.index(scheme) for scheme in symbols], symbols=symbols)


def of_study(
    folder: Path, rows: pandas.DataFrame, case: str | None, cells: Any, variants: Sequence[str] | None
) -> Subject:
    """The runs of one case on one grid; by default, each variant on the finest grid that it finished."""
    order = list(rows.label.unique())
    rows = _of_variants(_of_case(rows, case), variants)
    on_grid = rows if cells is None else _on_grid(rows, cells)
    done = on_grid[on_grid.status == "done"]
    if done.empty:
        raise InputError(f"no run of {rows.case.iloc[0]} finished, so there is nothing to draw")
    for label in on_grid.label[~on_grid.label.isin(done.label)].unique():
        warnings.warn(f"{label} is left out, as it failed", stacklevel=3)

    by_size = done.sort_values("cells", key=lambda grids: grids.map(_size), kind="stable")
    shown = by_size.drop_duplicates("label", keep="last").set_index("label").loc[done.label.unique()]
    labels = shown.index if shown.cells.nunique() == 1 else shown.index + ", " + shown.cells
    results = {label: open_result(folder / path) for label, path in zip(labels, shown.folder, strict=True)}
    reference = None
    if (
        "reference_path" in shown
        and shown.reference_path.nunique(dropna=False) == 1
        and shown.reference_path.notna().all()
    ):
        reference = Reference(shown.reference.iloc[0], folder / shown.reference_path.iloc[0])
    numbers = [order.index(label) for label in shown.index]
    return Subject(results, numbers, rows[rows.label.isin(shown.index)], reference)


def _of_case(rows: pandas.DataFrame, case: str | None) -> pandas.DataFrame:
    names = list(rows.case.unique())
    if case is None:
        if len(names) > 1:
            raise InputError(f"is needed, as the study has several: {', '.join(names)}", "--case")
        return rows
    for column in ("case", "problem"):  # variants that change the physics split a case into problems
        for matches in (rows[column] == case, rows[column].map(spelling) == spelling(case)):
            if matches.any():
                return rows[matches]
    raise InputError(unknown("case", case, names), "--case")


def _of_variants(rows: pandas.DataFrame, variants: Sequence[str] | None) -> pandas.DataFrame:
    if not variants:
        return rows
    for name in variants:
        if name not in {*rows.scheme, *rows.label}:
            raise InputError(unknown("variant", name, rows.scheme.unique()), "--variant")
    return pandas.concat(rows[(rows.scheme == name) | (rows.label == name)] for name in dict.fromkeys(variants))


def _on_grid(rows: pandas.DataFrame, cells: Any) -> pandas.DataFrame:
    matches = rows.cells.map(lambda grid: is_grid(cells, grid))
    if not matches.any():
        raise InputError(f"found {brief(cells)}, but the grids are {', '.join(rows.cells.unique())}", "--cells")
    return rows[matches]


def is_grid(cells: Any, label: str) -> bool:
    """Whether `--cells` means the grid with this label. One number is the count along x."""
    wanted = "x".join(map(str, cells)) if isinstance(cells, list | tuple) else str(cells).lower().replace(" ", "")
    return wanted in (label, label.partition("x")[0])


def _size(label: str) -> int:
    return math.prod(int(count) for count in label.split("x") if count)
