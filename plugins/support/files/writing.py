"""Writing files so that a kill or a full disk never leaves half of one under its final name."""

from __future__ import annotations

import os
import re
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from igfw import InputError
from igfw.internals import user_path

PARTIAL = re.compile(r"\..+\.[0-9a-f]{8}\.partial")
RETRY_SECONDS = (0.01, 0.04, 0.15, 0.3, 0.5)


class HeldOpen(PermissionError):
    """A file was written, but could not take the place of the old one."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary name to write to, and rename it to `path` once it is whole and on disk."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        _rename(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def _rename(partial: Path, path: Path) -> None:
    """Windows refuses while a reader has either file open, as a virus scanner or a plot does for a moment."""
    for pause in RETRY_SECONDS:
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    try:
        partial.replace(path)
    except PermissionError as error:
        raise HeldOpen(error.errno, f"{path.name} cannot be replaced; another program may hold it open") from None


def write_whole(path: Path, content: str | bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def starts_with(path: Path, header: str) -> bool:
    """Whether a file can be read and has this header, which is how igfw knows its own text files."""
    expected = header.encode()
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(expected)) == expected
    return False


def is_same_file(one: Path, other: Path) -> bool:
    """Under any of its names: through a link, or in another letter case where the file system ignores that."""
    with suppress(OSError):
        return one.samefile(other)
    return False


def slug(text: str) -> str:
    """A short file name made from any text, which cannot lead out of its folder."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:60].strip("-") or "unnamed"


netcdf_lock = threading.RLock()
"""The NetCDF library is not safe in two threads at once, even on different files."""


def write_output(path: str | Path, content: str | bytes) -> None:
    """A file that `-o` names."""
    try:
        user_path(path).parent.mkdir(parents=True, exist_ok=True)
        write_whole(user_path(path), content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "-o") from None
