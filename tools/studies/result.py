"""What the functions for studies return."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas
import xarray
from pandas.api.types import is_string_dtype

if TYPE_CHECKING:
    from .report import StudyReport


class StudyResult(xarray.Dataset):
    """An ordinary Dataset, which a notebook shows as the study's report. Whatever is made from it shows as usual."""

    __slots__ = ("_findings",)

    def _repr_html_(self) -> str:
        usual: str = super()._repr_html_()
        findings = getattr(self, "_findings", None)
        if findings is None:
            return usual
        return f"{findings}<details><summary>All the numbers, as an xarray Dataset</summary>{usual}</details>"


def with_findings(data: xarray.Dataset, report: StudyReport) -> xarray.Dataset:
    result = StudyResult(data.data_vars, data.coords, data.attrs)
    result._findings = report.findings_html()
    return result


def as_dataset(rows: pandas.DataFrame, dimensions: list[str]) -> xarray.Dataset:
    counts = {name: float for name in rows if rows[name].dtype == "Int64"}
    text = {name: object for name in rows if is_string_dtype(rows[name])}
    data: xarray.Dataset = rows.astype(counts | text).set_index(dimensions).to_xarray()
    return data.reindex({name: list(rows[name].unique()) for name in dimensions})
