"""Reads a variable from an array, a function or a NetCDF file, a slab at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from igfw import InputError
from igfw.provisional import Block, Grid, Mesh
from igfw_plugins.support.files.netcdf_input import check_size, is_missing

from .interpolation import POINTS, outer_faces, resampled

Reader = Callable[[Block], Any]
MOST_CELLS_AT_ONCE = 1 << 22


def array_reader(array: Any, name: str, block: Block, mesh: Mesh) -> Reader:
    grid = block.grid
    shape = block.shape[3 - block.grid.dimensions :]
    variable = array
    if hasattr(array, "dims"):
        array = _in_grid_order(array, name, grid)
    if array.shape != shape:
        axes = ", ".join(grid.axes[::-1])
        raise InputError(f"{name} has shape {array.shape} on ({axes}), but the grid needs {shape}")
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} holds {array.dtype}; expected real numbers")

    def read(slab: Block) -> np.ndarray:
        part = array[slab.within(block)[3 - grid.dimensions :]]
        values = np.asarray(part)
        if (missing := mesh.filled(slab, np.ma.getmaskarray(part) | is_missing(values, variable), False)).any():
            raise InputError(f"{name} has no value in {slab.first(missing)[1]}: it is masked, or was never written")
        return values

    return read


def _in_grid_order(array: Any, name: str, grid: Grid) -> Any:
    array = array.rename({dim: str(dim).lower() for dim in array.dims})
    if "time" in array.dims and array.sizes["time"]:
        array = array.isel(time=-1)
    array = array.squeeze([dim for dim in array.dims if array.sizes[dim] == 1 and dim not in grid.axes])
    if array.ndim == grid.dimensions == 1:
        array = array.rename({array.dims[0]: "x"})
    if set(array.dims) != set(grid.axes):
        found = ", ".join(array.dims)
        wanted = ", ".join(grid.axes)
        raise InputError(
            f"{name} has the dimensions ({found}) and shape {array.shape}; expected {wanted}, in any order"
        )
    descending = [axis for axis in grid.axes if axis in array.coords and array[axis][0] > array[axis][-1]]
    return array.isel(dict.fromkeys(descending, slice(None, None, -1))).transpose(*grid.axes[::-1])


def function_reader(function: Callable[..., Any], grid: Grid) -> Reader:
    """It is called once, on the whole grid, or a seeded function would repeat its noise in every slab.

    On a huge grid, a function that proves to depend on the position alone is called a slab at a time, to save memory.
    """
    whole = grid.whole()
    last = grid.dimensions - 1

    def call(block: Block) -> np.ndarray:
        shape = block.shape[3 - grid.dimensions :]
        values = function(*(np.broadcast_to(axis, block.shape).reshape(shape) for axis in block.coordinates().values()))
        if np.shape(values) not in ((), shape):
            raise InputError(f"the function returned shape {np.shape(values)} for coordinates of shape {shape}")
        return np.broadcast_to(values, block.shape)

    @cache
    def everywhere() -> np.ndarray | None:
        if grid.size > MOST_CELLS_AT_ONCE:
            middle = grid.cells[last] // 2
            wide, narrow = (whole.along(last, range(middle - k, middle + 1)) for k in (2, 1))
            if np.ptp(values := call(wide)) and np.array_equal(values[narrow.within(wide)], call(narrow)):
                return None
        return call(whole)

    return lambda slab: call(slab) if (values := everywhere()) is None else values[slab.within(whole)]


def resampling_reader(array: Any, name: str, grid: Grid, periodic: Sequence[bool]) -> Reader:
    """From another grid over the same box. No value leaves the range of the old ones by more than a smooth peak can."""
    variable = array
    array = _in_grid_order(array, name, grid)
    check_size(name, array.size)
    for axis, (low, high) in zip(grid.axes, grid.extents, strict=True):
        if axis not in array.coords or array.sizes[axis] < 3 or not (np.diff(array[axis].values) > 0).all():
            raise InputError(f"resample needs the coordinate {axis} of {name}, with three or more different values")
        have = array[axis].values
        start, stop = outer_faces(have)
        slack = 0.5 * np.diff(have).max()
        if start > low + slack or stop < high - slack:
            raise InputError(
                f"the file spans {axis} = {start:.4g} to {stop:.4g}, less than the grid's {low:g} to {high:g}"
            )
    thickness = max(1, MOST_CELLS_AT_ONCE // 64 * len(array) // array.size)
    least = np.nan
    most = np.nan
    for start in range(0, len(array), thickness):
        values = array[start : start + thickness].values
        if is_missing(values, variable).any():
            raise InputError(f"{name} has cells that are masked, or were never written")
        least = float(np.fmin(least, np.fmin.reduce(values, None)))
        most = float(np.fmax(most, np.fmax.reduce(values, None)))
    floor, ceiling = (0.5 * least if least > 0 else -np.inf, np.inf) if name in ("rho", "p") else (least, most)

    def read(slab: Block) -> np.ndarray:
        part = array
        have = []
        need = [grid.centres(axis, cells) for axis, cells in enumerate(slab.ranges)]
        for axis, (low, high), wanted, wraps in zip(grid.axes, grid.extents, need, periodic, strict=True):
            known = array[axis].values
            numbers = np.arange(*(np.searchsorted(known, wanted[[0, -1]]) + np.array([-POINTS, POINTS + 1])))
            wraps = wraps and low < known[0] and known[-1] < high
            numbers = numbers if wraps else numbers[(numbers >= 0) & (numbers < len(known))]
            part = part.isel({axis: numbers % len(known)})
            have.append(known[numbers % len(known)] + (high - low) * (numbers // len(known)))
        values = resampled(part.values.astype(float), have[::-1], need[::-1])
        return values if name in ("u", "v", "w") else np.asarray(np.clip(values, floor, ceiling))

    return read
