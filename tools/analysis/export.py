"""A stored run's numbers, as a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas

from igfw import InputError
from igfw.provisional import spelling, split_choices, unknown, user_path
from igfw_plugins.files import write_output
from igfw_plugins.results.result import Result
from igfw_plugins.results.result import open as open_result

from . import arguments
from .fields import energy_spectrum, interpolated, state_at

KINDS = ("cut", "spectrum")


def export(
    run: Result | str | Path,
    *,
    kind: str = "cut",
    variable: str | Sequence[str] | None = None,
    at: Mapping[str, float] | str | Sequence[str] | None = None,
    time: float | str | None = None,
    out: str | Path | None = None,
) -> pandas.DataFrame:
    """Variables on the grid or on a cut through it, or the energy spectrum. It is saved as CSV if `out` is given."""
    if spelling(kind) not in KINDS:
        raise InputError(unknown("kind", kind, KINDS), "--kind")
    if out and Path(out).suffix.lower() not in (".csv", ".txt", ".dat"):
        raise InputError(f"found {Path(out).name}; the table is written as CSV, so name a file that ends in .csv", "-o")
    result = open_result(run)
    if (
        out
        and result.folder
        and user_path(out).resolve() in [result.folder.resolve() / f"{n}.csv" for n in ("history", "probes")]
    ):
        raise InputError(f"{out} belongs to the run, and would be lost. Choose another name", "-o")
    state = state_at(result, None if time is None else arguments.number(time, "--time"))
    if spelling(kind) == "spectrum":
        if variable or at:
            raise InputError(
                "a spectrum is of the velocity in the whole box, and takes no --variable or --at", "--kind"
            )
        table = energy_spectrum(state).drop_vars("time").to_dataframe().reset_index()
    else:
        wanted = split_choices(arguments.names(variable or [*state.data_vars], "--variable"))
        cuts = interpolated(result, state, wanted, arguments.positions(at))
        table = (
            (cuts if cuts.dims else cuts.expand_dims("row"))
            .to_dataframe(cuts[next(iter(cuts))].dims or None)
            .reset_index()
        )
        table = table[[*(axis for axis in "xyz" if axis in table), *cuts.data_vars]]
    if out:
        write_output(out, csv_text(table))
    return table


def csv_text(data: pandas.DataFrame) -> str:
    def as_text(value: Any) -> Any:
        # A spreadsheet would run such a cell as a formula.
        return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value

    text_columns = [name for name in data if not pandas.api.types.is_numeric_dtype(data[name])]
    return str(
        data.assign(**{name: data[name].map(as_text) for name in text_columns}).to_csv(
            index=False, header=[as_text(name) for name in data], lineterminator="\r\n"
        )
    )
