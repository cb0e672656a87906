"""Calls a format plugin, so that a fault in it never leaves half a file under the final name."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from igfw import IgfwError, PluginError
from igfw.plugin import Format
from igfw.provisional import Grid, explain, location
from igfw_plugins.files import replacing


def with_faces(dataset: Any, grid: Grid) -> Any:
    """Give each coordinate the attribute `faces`, with the positions of the cells' faces."""
    axes = {name: axis for axis, name in enumerate(grid.axes) if name in dataset.dims}
    faces = {name: grid.centres(axis, np.arange(grid.cells[axis] + 1) - 0.5) for name, axis in axes.items()}
    return dataset.assign_coords({name: dataset[name].assign_attrs(faces=own) for name, own in faces.items()})


def write_as(own: Format, dataset: Any, path: Path) -> None:
    _write(own.write, dataset, path)


def write_series(own: Format, files: Sequence[tuple[float, str]], path: Path) -> None:
    _write(own.write_series, files, path)


def _write(method: Callable[[Any, Path], None], content: Any, path: Path) -> None:
    # It is written under its own name in a scratch folder, as libraries pick or add a suffix by the name.
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        try:
            method(content, draft)
        except (IgfwError, OSError):
            raise
        except Exception as error:
            raise PluginError(explain(error)) from error
        if not draft.exists():
            raise PluginError(f"{location(method)}: `{method.__name__}` wrote nothing at the path that it was given")
        for written in Path(scratch).iterdir():  # some formats have a second file, or are a folder
            if written.is_dir():
                shutil.rmtree(path.with_name(written.name), ignore_errors=True)
                os.replace(written, path.with_name(written.name))
            else:
                with replacing(path.with_name(written.name)) as partial:
                    os.replace(written, partial)
