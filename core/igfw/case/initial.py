"""Evaluates a case's initial state, a slab at a time, and refuses one that is unphysical."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..expression import Expression
from ..physics.state import State, primitive_names
from ..schema import under
from .grid import Block, Grid
from .model import Case

Reader = Callable[[Block], Any]


def initial_slabs(case: Case, block: Block) -> Iterator[tuple[Block, State]]:
    names = primitive_names(case.grid.dimensions)
    with ExitStack() as stack:
        stored = None
        if case.initial.file:
            with under("initial.file"):
                stored = stack.enter_context(open_netcdf(case.folder / case.initial.file))
        readers = {name: _reader(case, name, stored) for name in names}
        for slab in block.slabs():
            yield slab, State(_checked(name, key, read, slab) for name, (key, read) in readers.items())


def is_self_contained(case: Case) -> bool:
    """Whether the case's own text gives its initial state, with no file, array or function."""
    return all(value is None or isinstance(value, Expression) for _, value in case.initial)


def open_netcdf(path: Path) -> Any:
    import xarray

    if not path.is_file():
        raise InputError(f"there is no file {path}")
    try:
        return xarray.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} as NetCDF: {getattr(error, 'strerror', None) or error}") from None


def _reader(case: Case, name: str, stored: Any) -> tuple[str, Reader]:
    value, key = getattr(case.initial, name), f"initial.{name}"
    if value is None:
        with under("initial.file"):
            found = {str(variable).lower(): variable for variable in stored.data_vars}
            if name not in found:
                raise InputError(
                    f"{case.initial.file} has no variable {name!r}; it has {', '.join(found) or 'none'}. "
                    f"Add it to the file, or set initial.{name}"
                )
            return "initial.file", _array_reader(stored[found[name]], name, case.grid)
    if isinstance(value, Expression):
        return key, lambda slab: value(**slab.coordinates(), t=0.0)
    if callable(value):
        return key, lambda slab: _call(value, slab)
    with under(key):
        return key, _array_reader(value, name, case.grid)


def _call(function: Callable[..., Any], slab: Block) -> Any:
    shape = slab.shape[3 - slab.grid.dimensions :]
    values = function(*(np.broadcast_to(axis, slab.shape).reshape(shape) for axis in slab.coordinates().values()))
    if np.shape(values) not in ((), shape):
        raise InputError(f"the function returned shape {np.shape(values)} for coordinates of shape {shape}")
    return values


def _array_reader(array: Any, name: str, grid: Grid) -> Reader:
    if hasattr(array, "dims"):
        array = _in_grid_order(array, name, grid)
    if array.shape != grid.cells[::-1]:
        axes = ", ".join(grid.axes[::-1])
        raise InputError(f"{name} has shape {array.shape} on ({axes}), but the grid needs {grid.cells[::-1]}")
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} holds {array.dtype}; expected real numbers")
    return lambda slab: np.asarray(array[slab.within(grid.whole())[3 - grid.dimensions :]])


def _in_grid_order(array: Any, name: str, grid: Grid) -> Any:
    array = array.rename({dim: str(dim).lower() for dim in array.dims})
    if "time" in array.dims and array.sizes["time"]:
        array = array.isel(time=-1)
    array = array.squeeze([dim for dim in array.dims if array.sizes[dim] == 1 and dim not in grid.axes])
    if array.ndim == grid.dimensions == 1:
        array = array.rename({array.dims[0]: "x"})
    if set(array.dims) != set(grid.axes):
        found, wanted = ", ".join(array.dims), ", ".join(grid.axes)
        raise InputError(
            f"{name} has the dimensions ({found}) and shape {array.shape}; expected {wanted}, in any order"
        )
    descending = [axis for axis in grid.axes if axis in array.coords and array[axis][0] > array[axis][-1]]
    return array.isel(dict.fromkeys(descending, slice(None, None, -1))).transpose(*grid.axes[::-1])


def _checked(name: str, key: str, read: Reader, slab: Block) -> np.ndarray:
    with under(key):
        values = np.broadcast_to(np.asarray(read(slab), dtype=float), slab.shape)
        positive = name in ("rho", "p")
        bad = ~np.isfinite(values) | (positive & (values <= 0))
        if bad.any():
            index, place = slab.first(bad)
            found = "NaN" if np.isnan(values[index]) else f"{values[index]:g}"
            raise InputError(f"{name} is {found} in {place}; it must be {'positive and ' * positive}finite")
    return values
