"""Calls a format plugin, so that a fault in it never leaves half a file under the final name."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from igfw import IgfwError, InputError, PluginError
from igfw.internals import explain, location
from igfw.plugin import Format
from igfw.provisional import Grid
from igfw_plugins.support.files.writing import replacing

FULL_DISK = 1 << 16  # bytes that are free


def with_faces(dataset: Any, grid: Grid) -> Any:
    """Give each coordinate the attribute `faces`, with the positions of the cells' faces."""
    axes = {name: axis for axis, name in enumerate(grid.axes) if name in dataset.dims}
    faces = {name: grid.centres(axis, np.arange(grid.cells[axis] + 1) - 0.5) for name, axis in axes.items()}
    coordinates = {name: dataset[name].assign_attrs(faces=positions) for name, positions in faces.items()}
    return dataset.assign_coords(coordinates)


def write_as(file_format: Format, dataset: Any, path: Path, guards_companions: bool = False) -> None:
    """With `guards_companions`, a further file is replaced only if `path` shows that an earlier export wrote it."""
    _write(file_format.write, dataset, path, guards_companions)


def write_series(file_format: Format, files: Sequence[tuple[float, str]], path: Path) -> None:
    _write(file_format.write_series, files, path)


def _write(method: Callable[[Any, Path], None], content: Any, path: Path, guards_companions: bool = False) -> None:
    # It is written under its own name in a scratch folder, as libraries pick or add a suffix by the name.
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as scratch:
        draft = Path(scratch, path.name).absolute()
        try:
            method(content, draft)
        except IgfwError:
            raise
        except Exception as error:
            if shutil.disk_usage(scratch).free < FULL_DISK:  # HDF5 then says "Permission denied"
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path)) from error
            if isinstance(error, OSError):
                raise
            raise PluginError(explain(error)) from error
        if not draft.exists():
            raise PluginError(f"{location(method)}: `{method.__name__}` wrote nothing at the path that it was given")
        every = list(Path(scratch).iterdir())  # some formats have a second file, or are a folder
        taken = [beside for written in every if (beside := path.with_name(written.name)).exists()]
        if taken and not path.exists() and guards_companions:
            raise InputError(
                f"{taken[0]} would be lost, as the format writes it beside {path.name}. Choose another name"
            )
        for written in every:
            if written.is_dir():
                shutil.rmtree(path.with_name(written.name), ignore_errors=True)
                os.replace(written, path.with_name(written.name))
            else:
                with replacing(path.with_name(written.name)) as partial:
                    os.replace(written, partial)
