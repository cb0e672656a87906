"""Fields in NetCDF files, one time to a file.

The files are in a classic format, not HDF5: readers take no lock on them, and a failed write does no further harm.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from igfw import Case, InputError
from igfw.internals import FORMAT_VERSION, VERSION, Slabs, registry
from igfw.provisional import Block, Grid
from igfw_plugins.support.files.netcdf_size import refuse_truncated
from igfw_plugins.support.files.writing import netcdf_lock, replacing

LONG_NAMES = {"rho": "density", "u": "x velocity", "v": "y velocity", "w": "z velocity", "p": "pressure"}


def provenance(case: Case, case_text: str) -> dict[str, Any]:
    """The attributes that say what made a file."""
    origins = {f"{p.kind}:{p.name}": registry().entry_of(type(p)).origin for p in case.plugins()}
    attributes = {
        "format_version": FORMAT_VERSION,
        "igfw_version": VERSION,
        "title": case.title,
        **({"gamma": case.gas.gamma} if case.gas.is_ideal else {}),
    }
    return attributes | {"case": case_text, "plugins": json.dumps(origins)}


@contextmanager
def creating(path: Path, grid: Grid, names: Sequence[str], attributes: Mapping[str, Any]) -> Iterator[Any]:
    """A new file with the grid's axes and the named variables. It gets its name only once it is whole."""
    layout: Any = "NETCDF3_64BIT_OFFSET" if 8 * grid.size < 2**32 - 4 else "NETCDF3_64BIT_DATA"
    with replacing(path) as partial, netcdf_lock:
        file = netCDF4.Dataset(partial.absolute(), "w", format=layout)  # it would strip a leading blank
        try:
            file.set_fill_off()
            file.setncatts(dict(attributes))
            file.createDimension("time", None)
            # Only time has an `axis`: ParaView would take X and Y for longitude and latitude, and draw a globe.
            file.createVariable("time", "f8", ("time",)).setncatts({"axis": "T", "long_name": "time"})
            for axis, name in reversed(list(enumerate(grid.axes))):
                file.createDimension(name, grid.cells[axis])
                file.createVariable(name, "f8", (name,))[:] = grid.centres(axis)
            for name in names:
                file.createVariable(name, "f8", ("time", *grid.axes[::-1])).long_name = LONG_NAMES.get(name, name)
            yield file
            file.sync()
        except RuntimeError as error:  # how netCDF4 reports a full disk
            raise OSError(0, str(error), str(path)) from None
        finally:
            _close(file)


def _close(file: Any) -> None:
    # After a failed close, netCDF4 would close the file again when it is collected, and crash.
    with suppress(RuntimeError):
        file._close(False)


def store(file: Any, time: float, names: Sequence[str], slabs: Slabs) -> None:
    file["time"][0] = time
    for slab, values in slabs:
        for name, variable in zip(names, slab.in_result_axes(values), strict=True):
            file[name][_index(slab)] = variable


def load(file: Any, names: Sequence[str], block: Block) -> Slabs:
    for slab in block.slabs():
        yield slab, np.array([file[name][_index(slab)] for name in names]).reshape(-1, *slab.shape)


def _index(slab: Block) -> tuple[Any, ...]:
    return (0, *(slice(cells.start, cells.stop) for cells in reversed(slab.ranges)))


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    """One of igfw's own files."""
    refuse_truncated(path)
    with netcdf_lock:
        try:
            file = netCDF4.Dataset(path.absolute())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        with file:
            if "igfw_version" not in file.ncattrs():
                raise InputError(f"{path} was not written by igfw")
            check_version(file.format_version, path)
            file.set_auto_mask(False)
            yield file


def check_version(found: Any, path: Path) -> None:
    """The formats differ only in the meaning of the case that a file holds, and `Case` sees to that."""
    if found not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path} has format version {found}, but this igfw reads 1 to {FORMAT_VERSION}. Upgrade it")


def time_of(path: Path) -> float:
    with reading(path) as file:
        return float(file["time"][0])
