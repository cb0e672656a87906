"""Opens a NetCDF file that a user gives, and tells which of its points hold no data."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from igfw import InputError

from .netcdf_size import refuse_truncated
from .writing import netcdf_lock

MAX_LENGTH = 1 << 25
"""A coordinate may have so many points. xarray reads each whole, on opening the file."""
MAX_VALUES = 1 << 28
"""So many, or 2 GiB, may be read into memory at once. A compressed file of any size may be small on the disk."""


@contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """As an xarray Dataset, whose values are read when they are asked for."""
    import netCDF4
    import xarray

    if not path.is_file():
        raise InputError(f"there is no file {path}")
    refuse_truncated(path)
    with netcdf_lock:
        try:
            # The library would strip blanks from the start of a relative path.
            with netCDF4.Dataset(path.absolute()) as file:
                lengths = {name: file[name].size for name in file.dimensions if name in file.variables}
            for name, length in lengths.items():
                if length > MAX_LENGTH:
                    raise ValueError(f"it has {length:,} points along {name}; the limit is {MAX_LENGTH:,}")
            data = xarray.open_dataset(
                path.absolute(), engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path} as NetCDF: {getattr(error, 'strerror', None) or error}") from None
        with data:
            yield data


def check_size(name: object, count: int) -> None:
    if count > MAX_VALUES:
        raise InputError(f"{name} has {count:,} values at one time; the limit is {MAX_VALUES:,}. Thin it out")


def is_missing(values: np.ndarray, variable: Any) -> np.ndarray:
    """Which of some values of an xarray variable the NetCDF conventions count as no data.

    Those are the values outside its valid range, and those that were never written. xarray itself makes NaN only of a
    fill value that the file declares.
    """
    encoding = getattr(variable, "encoding", {})
    attributes = getattr(variable, "attrs", {})
    if "dtype" not in encoding or encoding["dtype"].kind not in "fiu":
        return np.zeros(values.shape, bool)
    from netCDF4 import default_fillvals

    def unpacked(stored: Any) -> Any:
        return np.array(stored, values.dtype) * encoding.get("scale_factor", 1) + encoding.get("add_offset", 0)

    missing = np.zeros(values.shape, bool)
    if encoding["dtype"].itemsize > 1 and "_FillValue" not in encoding:
        missing |= values == unpacked(np.array(default_fillvals[encoding["dtype"].str[1:]], encoding["dtype"]))
    with suppress(KeyError, ValueError):  # xarray passes over one that is not of the variable's own type
        missing |= np.isin(values, unpacked(np.array(encoding["missing_value"], float).astype(encoding["dtype"])))
    ends = (attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf))
    with suppress(TypeError, ValueError):  # the library too ignores a range that is not numbers
        scaled = np.array(attributes.get("valid_range", ends), float) * encoding.get("scale_factor", 1)
        low, high = np.sort(scaled + encoding.get("add_offset", 0))
        slack = 0.5 * abs(encoding.get("scale_factor", 0))  # for the round-off of unpacking
        missing |= (values < low - slack) | (values > high + slack)
    return missing
