"""A reference solution, taken at the cell centres of another grid."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas
import xarray

from igfw import Case, InputError
from igfw.internals import brief, parse_toml
from igfw.provisional import Grid
from igfw_plugins.output.results.result import open as open_result
from igfw_plugins.physics.exact.solution import exact_solution
from igfw_plugins.physics.initial.interpolation import outer_faces, resampled
from igfw_plugins.support.files.netcdf_input import check_size, is_missing, open_netcdf
from igfw_plugins.support.files.text_table import Columns, read_columns, usual_name
from igfw_plugins.support.files.writing import starts_with

from .problem import problem_of


def read_reference(path: Path, case: Case) -> xarray.Dataset:
    """A run's folder, a NetCDF file or a table, on some or all of the grid's axes. A missing value is NaN.

    The attribute `warnings` lists what a reader of the errors should know.
    """
    data = _read(path, case)
    axes = [axis for axis in case.grid.axes if axis in data.dims]
    names = [name for name, values in data.data_vars.items() if values.dtype.kind in "fiu" and values.notnull().any()]
    data = data[[name for name in names if axes and set(data[name].dims) == set(axes)]]
    if not data.data_vars or not set(axes) <= set(data.coords):
        raise InputError(f"{path} has no variable, such as rho, on the coordinates {', '.join(case.grid.axes)}")
    for name, values in data.variables.items():
        if values.dtype.kind not in "fiu" or np.isinf(values).any() or (name in axes and values.isnull().any()):
            raise InputError(f"{name} in {path} holds something that is not a finite number")
    data = data.isel({axis: np.argsort(data[axis].values, kind="stable") for axis in axes}).transpose(*axes[::-1])
    notes = [note for axis in axes for note in _check_overlap(data[axis].values, axis, path, case.grid)]
    if "case" not in data.attrs and _is_netcdf(path):  # a run has no values in its solids
        data = data.assign_attrs(keeps_gaps=True)
        gaps = {name: int(values.isnull().sum()) for name, values in data.data_vars.items()}
        notes += [f"{path.name} has no {name} at {n:,} points, which are left out" for name, n in gaps.items() if n]
    with suppress(InputError, KeyError):
        theirs = Case.from_stored({**parse_toml(data.attrs["case"], ""), "scheme": {}}, "", case.folder)
        ours = problem_of(case)
        other = problem_of(theirs)
        if differing := [key for key in ours | other if ours.get(key) != other.get(key) and key != "time"]:
            notes.append(f"{path.name} is a run of another problem: its {' and '.join(differing)} differ")
    return data.assign_attrs(warnings=notes)


def read_curves(path: Path, abscissa: str) -> dict[str, np.ndarray]:
    """Columns to draw against `time` or `k`, from a table or from a run's history."""
    columns = dict(open_result(path).history.items()) if path.is_dir() else read_columns(path).values
    if abscissa not in columns:
        raise InputError(f"{path} has {brief(', '.join(columns))}; expected a column {abscissa}")
    return {str(name): np.asarray(values) for name, values in columns.items()}


def _is_netcdf(path: Path) -> bool:
    return path.suffix.lower() in (".nc", ".nc4", ".h5") or starts_with(path, "CDF")


def _read(path: Path, case: Case) -> xarray.Dataset:
    """The data at the time at which the case ends."""
    if path.is_dir():
        return _at_end(open_result(path).final, path, case)
    if path.is_file() and not _is_netcdf(path):
        return _at_end(_as_dataset(read_columns(path), path, case), path, case)
    with open_netcdf(path) as stored:
        names = {name: usual_name(str(name)) for name in {*stored.variables, *stored.dims}}
        if len(set(names.values())) < len(names):
            raise InputError(
                f"{path} has {', '.join(sorted(map(str, names)))}, of which two mean the same variable. Remove or "
                "rename one"
            )
        data = _at_end(stored.rename(names), path, case)
        check_size(path, sum(variable.size for variable in data.variables.values()))
        return _with_gaps(data.load())


def _with_gaps(data: xarray.Dataset) -> xarray.Dataset:
    """With NaN at the points that hold no data. A coordinate that has such a point is refused later."""
    gaps = {name: is_missing(variable.values, variable) for name, variable in data.variables.items()}
    marked = {name: data.variables[name].where(~is_gap) for name, is_gap in gaps.items() if is_gap.any()}
    return data.assign(marked)


def _at_end(data: xarray.Dataset, path: Path, case: Case) -> xarray.Dataset:
    if "time" not in data.variables:
        return data.isel(time=-1) if "time" in data.dims else data
    times = np.atleast_1d(data.time.values)
    if times.dtype.kind not in "fiu" or not len(times):
        raise InputError(f"time in {path} holds no numbers")
    nearest = int(np.abs(times - case.time.end).argmin())
    if not (getattr(case.time, "steady", None) or np.isclose(times[nearest], case.time.end, rtol=1e-6, atol=0)):
        raise InputError(f"{path} is at t = {times[nearest]:g}, but the case ends at t = {case.time.end:g}")
    return data.isel(time=nearest) if "time" in data.dims else data


def _as_dataset(columns: Columns, path: Path, case: Case) -> xarray.Dataset:
    table = pandas.DataFrame(columns.values, columns.lines)
    moment = {}
    if "time" in table:
        moment["time"] = table.time.iloc[(table.time - case.time.end).abs().argmin()]
        table = table[table.time == moment["time"]].drop(columns="time")
    axes = [axis for axis in "xyz" if axis in table and table[axis].nunique() > 1]
    if not axes or not set(axes) <= set(case.grid.axes):
        raise InputError(f"{path} needs two or more points, along {' or '.join(case.grid.axes)} only")
    table = table.drop(columns=[axis for axis in "xyz" if axis in table and axis not in axes]).dropna(how="all")
    if (unplaced := table[axes].isna().any(axis=1)).any():
        raise InputError(f"{path}, line {unplaced.idxmax()}: a coordinate is empty")
    table = table.drop_duplicates()
    steps = table[axes[0]].diff().dropna()
    if len(axes) == 1 and (steps <= 0).all():
        table = table[::-1]
    # A repeated position is a jump only where the order of the rows tells which side is which.
    if (twice := table.duplicated(axes)).any() and not (len(axes) == 1 and table[axes[0]].is_monotonic_increasing):
        raise InputError(f"{path}, line {twice.idxmax()}: this position has other values on an earlier line")
    if len(axes) == 1:
        variables = {name: (axes, values.to_numpy()) for name, values in table.items()}
        return xarray.Dataset(variables).assign_coords(moment)
    if np.prod([table[axis].nunique() for axis in axes], dtype=float) > 4 * len(table):
        raise InputError(f"the points of {path} lie neither on a grid nor on a line along one axis")
    return xarray.Dataset.from_dataframe(table.set_index(axes)).assign_coords(moment)


def _check_overlap(have: np.ndarray, axis: str, path: Path, grid: Grid) -> list[str]:
    number = grid.axes.index(axis)
    low, high = grid.extents[number]
    spans = f"{path.name} has {axis} from {have[0]:g} to {have[-1]:g}"
    inside = ((have >= low) & (have <= high)).sum()
    is_wide = have[-1] - have[0] > 3 * (high - low)
    if len(have) < 2 or not _covered(have, grid.centres(number)).any() or inside < (4 if is_wide else 1):
        raise InputError(f"{spans}, which misses the grid's {low:g} to {high:g}. Are the units the same?")
    return [f"{spans}, far beyond the grid's {low:g} to {high:g}. Check that the units are the same"] if is_wide else []


def _covered(have: np.ndarray, need: np.ndarray) -> np.ndarray:
    """The centres of a grid stand for whole cells, but scattered points only for themselves."""
    steps = np.diff(have)
    is_grid = len(have) > 5 and (np.abs(np.diff(steps)) <= 0.3 * steps[1:]).all()
    low, high = outer_faces(have) if is_grid else (have[0], have[-1])
    slack = 1e-6 * (have[-1] - have[0])
    return np.asarray((need >= low - slack) & (need <= high + slack))


def exact_line(case: Case, time: float, name: str) -> xarray.DataArray | None:
    """A 1-D case's exact solution, on enough points to draw."""
    solution = exact_solution(case) if case.grid.dimensions == 1 else None
    fine = case.grid.model_copy(update={"cells": (4000,)})
    known = solution(fine.whole(), time) if solution else {}
    return xarray.DataArray(known[name].ravel(), {"x": fine.centres(0)}, name=name) if name in known else None


def at_centres(data: xarray.Dataset, grid: Grid) -> dict[str, np.ndarray]:
    """Each variable on `grid`, and NaN where the data do not reach. Point values are interpolated, never averaged."""
    sampled = {}
    need = [grid.centres(axis) for axis in reversed(range(grid.dimensions))]
    for name, variable in data.data_vars.items():
        known = variable.dropna(variable.dims[0]) if variable.ndim == 1 else variable
        have = [known[axis].values for axis in grid.axes[::-1]]
        covered = np.meshgrid(*map(_covered, have, need), indexing="ij")
        is_covered = np.all(covered, axis=0)
        if variable.ndim == 1 and data.attrs.get("keeps_gaps"):  # the empty cells of a table are bridged
            is_covered &= np.interp(need[0], variable[variable.dims[0]], variable.isnull()) < 1e-6
        sampled[str(name)] = np.where(is_covered, resampled(known.values, have, need), np.nan)
    return sampled
