"""A stored run's numbers, as a table or in the file of a format plugin."""

from __future__ import annotations

import glob
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas
import xarray

from igfw import InputError
from igfw.internals import registry, spelling, split_choices, unknown, user_path
from igfw.plugin import Format
from igfw.provisional import Grid
from igfw_plugins.output.results import folder as names
from igfw_plugins.output.results.conversion import with_faces, write_as, write_series
from igfw_plugins.output.results.result import Result
from igfw_plugins.output.results.result import open as open_result
from igfw_plugins.support.files import run_files
from igfw_plugins.support.files.inputs import INPUTS
from igfw_plugins.support.files.writing import is_same_file, write_output

from . import arguments
from .fields import energy_spectrum, frames_of, in_time, stored_case
from .means import Means
from .surface import surface

TABLE_SUFFIXES = (".csv", ".txt", ".dat")
KINDS = ("cut", "spectrum", "surface", "space-time")


def export(
    run: Result | str | Path,
    *,
    kind: str = "cut",
    variable: str | Sequence[str] | None = None,
    at: Mapping[str, float] | str | Sequence[str] | None = None,
    time: float | str | None = None,
    out: str | Path | None = None,
    on: str | None = None,
    average: bool = False,
    mean_over: str | Sequence[str] | None = None,
) -> Any:
    """Return a run's results as a pandas DataFrame, and write them to a file if `out` is given.

    The table has a column for each coordinate and each variable.

    - `run`: a `Result`, or the folder of a run.
    - `kind`: `"cut"` for the fields on the whole grid or where `at` cuts it; `"surface"` for the pressure, shear and
      heat flux on a wall; `"space-time"` for the fields of every frame; or `"spectrum"` for the kinetic energy by
      wavenumber.
    - `variable`: the variables and quantities, as in `["rho", "mach"]`. The default is all that the run stored.
    - `at`: the position of a cut, as in `{"y": 0.5}`. The values are interpolated to it.
    - `time`: the time of a stored frame. The default is the run's last state.
    - `out`: the file to write. Its suffix picks the format. For a format of fields, such as `.nc` or `.vtr`, the
      function returns an xarray Dataset in place of the DataFrame.
    - `on`: the solid, or the side such as `"y_low"`, for a surface. It is needed only if there are several.
    - `average`: whether to use the mean in time, which the case must have asked for with `output.average_from`.
    - `mean_over`: the axes to take the mean over, as in `["x", "z"]`.
    """
    if (kind := spelling(kind)) not in KINDS:
        raise InputError(unknown("kind", kind, KINDS), "--kind")
    means = Means.read(average, mean_over)
    positions = arguments.positions(at)
    wanted = split_choices(arguments.names(variable, "--variable")) if variable else []
    path = user_path(out) if out else None
    file_format = _format_for(path) if path and path.suffix.lower() not in TABLE_SUFFIXES else None
    result = open_result(run)
    if path and result.folder and _belongs_to(result.folder, path):
        raise InputError(f"{out} belongs to the run, and would be lost. Choose another name", "-o")
    _refuse_idle_flags(kind, {"variable": variable, "at": at, "time": time, "on": on}, means, file_format)

    def selected(state: xarray.Dataset) -> xarray.Dataset:
        if kind == "spectrum":
            return energy_spectrum(state).to_dataset()
        data = means.sampled(result, state, wanted or means.usual_names(result, state), positions)
        return data.assign_attrs(state.attrs)

    state = means.state(result, None if time is None else arguments.number(time, "--time"))
    if path and file_format:
        earlier = map(selected, frames_of(result)) if time is None and not average else iter(())
        _write(file_format, data := selected(state), earlier, stored_case(result).grid, path)
        return data
    if kind == "surface":
        table = surface(result, state, on, wanted, positions, means.over)
    else:
        table = _as_table(in_time(result, selected) if kind == "space-time" else selected(state))
    if out:
        write_output(out, csv_text(table))
    return table


def _refuse_idle_flags(kind: str, given: dict[str, Any], means: Means, file_format: Format | None) -> None:
    if kind == "spectrum" and (given["variable"] or given["at"] or means):
        problem = "a spectrum is of the velocity in the whole box, and takes no --variable or --at, and no means"
        raise InputError(problem, "--kind")
    if given["on"] is not None and kind != "surface":
        raise InputError("chooses the solid or wall of a surface, so it needs --kind surface", "--on")
    if kind == "space-time" and (given["time"] is not None or means.in_time):
        raise InputError("space-time has every frame, and takes no --time or --average", "--kind")
    if file_format and kind in ("surface", "space-time"):
        raise InputError(f"{kind} gives a table. Name a file that ends in .csv", "-o")


def _as_table(data: xarray.Dataset) -> pandas.DataFrame:
    table = (
        (data if data.dims else data.expand_dims("row")).to_dataframe(data[next(iter(data))].dims or None).reset_index()
    )
    axes = [*(["time"] if "time" in data.dims else []), *"kxyz"]
    return table[[*(axis for axis in axes if axis in table and axis not in data.data_vars), *data.data_vars]]


def _belongs_to(folder: Path, path: Path) -> bool:
    fixed_names = (run_files.HISTORY, run_files.PROBES, run_files.CHECKPOINT, run_files.INITIAL, *names.ENDINGS)
    files = [*(folder / name for name in fixed_names), *names.frame_paths(folder), *(folder / INPUTS).glob("*")]
    return any(is_same_file(path, file) for file in files) or path.resolve() in map(Path.resolve, files)


def _format_for(path: Path) -> Format:
    """A user's format wins over a built-in that has the same suffix."""

    def suffixes(plugin: Any) -> list[str]:
        return [suffix.lower() for suffix in (plugin.suffix, plugin.series_suffix) if suffix]

    def fits(plugin: Any) -> bool:
        return issubclass(plugin, Format) and path.name.lower().endswith(tuple(suffixes(plugin)))

    found = [entry for entry in registry().entries if fits(entry.plugin)]
    found = [entry for entry in found if not entry.is_built_in] or found
    if len(found) > 1:
        raise InputError(
            f"the formats {' and '.join(repr(entry.plugin.name) for entry in found)} both write {path.name}. Load "
            "only one of them",
            "-o",
        )
    if not found:
        known = [
            *TABLE_SUFFIXES[:1],
            *(s for e in registry().entries if issubclass(e.plugin, Format) for s in suffixes(e.plugin)),
        ]
        reason = registry().why_missing(fits)
        raise InputError(
            f"{path.name} {reason}" if reason else f"found {path.name}; name a file that ends in {' or '.join(known)}",
            "-o",
        )
    return Format.choose(found[0].plugin)


def _write(
    file_format: Format, last: xarray.Dataset, earlier: Iterable[xarray.Dataset], grid: Grid, path: Path
) -> None:
    """The index of a series gets every frame, in a folder of its own name."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.name.lower().endswith(file_format.suffix.lower()):
            return write_as(file_format, with_faces(last, grid), path, guards_companions=True)
        files: dict[float, str] = {}
        taken = sorted(path.with_suffix("").glob(f"{glob.escape(path.stem)}-{'[0-9]' * 6}{file_format.suffix}"))
        if taken and not path.exists():
            raise InputError(
                f"{taken[0]} is not part of an earlier {path.name}, and would be lost. Choose another name", "-o"
            )
        path.with_suffix("").mkdir(exist_ok=True)
        for data in chain(earlier, [last]):
            if float(data.time) not in files:
                name = files[float(data.time)] = f"{path.stem}/{path.stem}-{len(files):06d}{file_format.suffix}"
                write_as(file_format, with_faces(data, grid), path.parent / name)
        write_series(file_format, list(files.items()), path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "-o") from None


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
