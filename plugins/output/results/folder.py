"""A run's folder: the names in it, the right to write there, and clearing it."""

from __future__ import annotations

import re
import shutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count, islice
from pathlib import Path

from igfw import InputError
from igfw.plugin import Format
from igfw_plugins.support.files.run_files import (
    AVERAGE,
    CASE,
    CHECKPOINT,
    FINAL,
    FRAMES,
    HISTORY,
    INITIAL,
    LAST_GOOD,
    LOCK,
    PICTURE,
    PROBES,
    SUMMARY,
)
from igfw_plugins.support.files.writing import PARTIAL, starts_with

from . import netcdf

SERIES = "series"  # the stem of the index that a format keeps of its files
RUNS = Path("runs")
CASE_HEADER = "# Written by igfw, with every default filled in."
SINGLE_NOTE = "# It runs in single precision."
"""The second line of such a run's case, from which it starts again if it has no checkpoint yet."""

ENDINGS = (SUMMARY, FINAL, LAST_GOOD, PICTURE, AVERAGE)
"""What a run writes when it ends."""
_FRAME = re.compile(r"frame-(\d{6})\..+")


def frame_path(folder: Path, number: int) -> Path:
    return folder / FRAMES / f"frame-{number:06d}.nc"


def frame_paths(folder: Path, start: int = 0, suffix: str = ".nc") -> list[Path]:
    paths = sorted((folder / FRAMES).glob(f"frame-*{suffix}"))
    return [path for path in paths if (match := _FRAME.fullmatch(path.name)) and int(match[1]) >= start]


def new_folder(parent: Path, name: str) -> Path:
    """Make a folder that did not exist, numbering the name if it is taken."""
    with _reporting(parent):
        parent.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            with suppress(FileExistsError):
                (folder := parent / (name if number == 1 else f"{name}-{number}")).mkdir()
                return folder
    raise AssertionError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other runs. The system drops the lock if the process is killed."""
    import filelock

    lock = filelock.FileLock(folder / LOCK, blocking=False, fallback_to_soft=False)
    with _reporting(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / LOCK).touch()  # so that a folder which cannot be written does not pass for one without locks
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{folder} is in use by another igfw that is still running") from None
    except OSError as error:
        reason = f"the file system of {folder} has no locks ({error.strerror})"
        warnings.warn(f"{reason}, so nothing keeps a second run out of this folder", stacklevel=1)
    try:
        yield
    finally:
        lock.release()


@contextmanager
def claimed(folder: Path, overwrite: bool, others: Sequence[Path]) -> Iterator[None]:
    """Hold the folder for a new run, after removing an earlier run's files if that is allowed.

    `others` are the files that plugins write there.
    """
    if not (folder / LOCK).exists():
        _own_files(folder, overwrite, others)  # a refusal must not leave even a lock file
    with locked(folder):
        with _reporting(folder):
            for path in _own_files(folder, overwrite, others):
                if path.name != CASE:  # replaced in one step, so that the folder is always known as igfw's
                    _remove(path)
            remove_partial_files(folder)
        yield


def rewind(folder: Path, frames: int, formats: Sequence[Format]) -> None:
    """Remove what was written after the checkpoint that counts `frames` frames."""
    for path in [
        *(folder / name for name in ENDINGS),
        *frame_paths(folder, frames),
        *format_files(folder, formats, frames),
    ]:
        _remove(path)
    remove_partial_files(folder)


def format_files(folder: Path, formats: Sequence[Format], first_frame: int = 0) -> list[Path]:
    """Where some formats put the last state, their index, and the frames from one onwards."""
    paths = []
    for file_format in formats:
        paths += [(folder / name).with_suffix(file_format.suffix) for name in (FINAL, LAST_GOOD)]
        paths += frame_paths(folder, first_frame, file_format.suffix)
        paths += [folder / f"{SERIES}{file_format.series_suffix}"] if file_format.series_suffix else []
    return paths


def remove_partial_files(folder: Path) -> None:
    for path in [*folder.glob(".*.partial"), *(folder / FRAMES).glob(".*.partial")]:
        if PARTIAL.fullmatch(path.name):
            path.unlink()


def holds_results(folder: Path) -> bool:
    """Whether a run has written more than its start, which it writes before its first checkpoint."""
    if frame_paths(folder, 1) or any((folder / name).exists() for name in ENDINGS if name != SUMMARY):
        return True
    for path in (path for name in (HISTORY, PROBES) if (path := folder / name).is_file()):
        with path.open("rb") as table:
            if len(list(islice(table, 3))) == 3:  # a header, the start, and a later row
                return True
    return False


def holds_case(folder: Path) -> bool:
    return starts_with(folder / CASE, CASE_HEADER)


def _own_files(folder: Path, overwrite: bool, others: Sequence[Path]) -> list[Path]:
    """The files that a new run would replace, if it may."""
    with _reporting(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder", "-o")
        names = (CHECKPOINT, *ENDINGS, HISTORY, PROBES, INITIAL, CASE)
        present = [path for name in names if (path := folder / name).exists()] + frame_paths(folder)
        present += [path for path in dict.fromkeys(others) if path.exists() and path not in present]
    is_run = holds_case(folder)
    for path in present:
        if not ((path.is_file() or path in others) and (is_run or (path.suffix == ".nc" and _is_ours(path)))):
            raise InputError(f"{path} was not written by igfw, and would be lost. Choose another folder", "-o")
    if present and not overwrite:
        raise InputError(f"{folder} holds a run. Add --overwrite to replace it, or go on with `igfw resume {folder}`")
    return present


def _is_ours(path: Path) -> bool:
    with suppress(InputError), netcdf.reading(path):
        return True
    return False


@contextmanager
def _reporting(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}", "-o") from None


def _remove(path: Path) -> None:
    """Some formats write a folder."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
