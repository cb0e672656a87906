"""Files that a case names, such as outlines and tables. A run keeps a copy, so it does not depend on the original."""

from __future__ import annotations

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Annotated, Any

from pydantic import BaseModel, PlainSerializer, PlainValidator

from igfw import Case, InputError
from igfw.internals import brief, named_cases, scope, user_path
from igfw.plugin import Vector

from .writing import write_whole

INPUTS = "inputs"
"""The folder, within a run's, that holds the copies."""
MAX_MIB = 256
_known: dict[str, Path] = {}
"""Where this process has last seen each digest."""


@dataclass(frozen=True)
class InputFile:
    """Two are equal if they hold the same bytes."""

    digest: str
    path: Path = field(compare=False)
    origin: str = field(compare=False)
    """Where the file was when the case was first read."""
    written: str = field(default="", compare=False)
    """The path as the case gave it, unless that is a stored case."""

    @classmethod
    def read(cls, value: Any) -> InputFile:
        """From a path, or from the table by which a stored case names a file and its content."""
        if isinstance(value, cls):
            return value
        if isinstance(value, Mapping) and value.keys() == {"file", "sha256"}:
            return cls._stored(str(value["file"]), str(value["sha256"]))
        path = _located(value)
        found = cls(_digest(path), path, path.as_posix(), str(value))
        _known[found.digest] = path
        return found

    @classmethod
    def _stored(cls, origin: str, digest: str) -> InputFile:
        copy = scope().folder / INPUTS / _copy_name(origin, digest)
        for path in filter(None, (copy, scope().folder / origin, _known.get(digest))):
            with suppress(InputError):
                if _digest(path) == digest:
                    _known[digest] = path.absolute()
                    return cls(digest, path.absolute(), origin)
        raise InputError(
            f"{origin} has changed or is gone, and so is its copy {copy}. Restore it, or give the path of another file"
        )

    @property
    def name(self) -> str:
        return Path(self.origin).name

    @property
    def copy_name(self) -> str:
        """That of a copy in INPUTS which the case will find, wherever the original is."""
        return stand_in_name(self.written) if self.written else _copy_name(self.origin, self.digest)

    def stored(self) -> dict[str, str]:
        return {"file": self.origin, "sha256": self.digest}

    def content(self) -> bytes:
        with suppress(OSError):
            if hashlib.sha256(content := self.path.read_bytes()).hexdigest() == self.digest:
                return content
        raise InputError(f"{self.path} has changed since the case was read. Read the case again")


File = Annotated[Any, PlainValidator(InputFile.read), PlainSerializer(InputFile.stored)]
"""The type of a key that names a file."""


def files_of(case: Case) -> list[InputFile]:
    def within(value: Any) -> Iterator[InputFile]:
        if isinstance(value, InputFile):
            yield value
        elif isinstance(value, BaseModel):
            yield from within([item for _, item in value])
        elif isinstance(value, Vector):  # weights
            yield from within(getattr(value, "file", None))
        elif isinstance(value, dict | list | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                yield from within(item)

    return [*within({table.key: getattr(case, table.attribute or table.key) for table in case.table_classes})]


def keep_copies(case: Case, folder: Path) -> None:
    for file in files_of(case):
        (folder / INPUTS).mkdir(exist_ok=True)
        if not (copy := folder / INPUTS / _copy_name(file.origin, file.digest)).exists():
            write_whole(copy, file.content())


def receive(contents: Mapping[str, bytes]) -> None:
    """Make files known by their names, for a process that may share no disk with the one that read the case."""
    if contents:
        atexit.register(shutil.rmtree, folder := Path(tempfile.mkdtemp(prefix="igfw-")), ignore_errors=True)
    for name, content in contents.items():
        (folder / name).write_bytes(content)
        _known[hashlib.sha256(content).hexdigest()] = folder / name


def to_send(case: Case) -> dict[str, bytes]:
    return {_copy_name(file.origin, file.digest): file.content() for file in files_of(case)}


def by_content(tables: Any) -> Any:
    """A case's stored tables, in a form that does not depend on where its files lie."""
    if isinstance(tables, dict):
        is_file = tables.keys() == {"file", "sha256"}
        return tables["sha256"] if is_file else {key: by_content(item) for key, item in tables.items()}
    return [*map(by_content, tables)] if isinstance(tables, list) else tables


def stand_in_name(written: str | os.PathLike[str]) -> str:
    """A file of this name, in INPUTS beside a case, is read in place of the path that the case has written."""
    path = PurePosixPath(str(written).replace("\\", "/"))
    return _copy_name(path.name, hashlib.sha256(str(path).encode(errors="replace")).hexdigest())


def stand_in(written: str | os.PathLike[str]) -> Path | None:
    path = scope().folder / INPUTS / stand_in_name(written)
    return path.absolute() if os.path.exists(path) else None


def _copy_name(origin: str, digest: str) -> str:
    return re.sub(r"[^\w.-]", "_", f"{digest[:12]}-{Path(origin).name[-80:]}")


def _located(value: Any) -> Path:
    """Beside the case, in the working folder, or beside a shipped case, in that order."""
    if not isinstance(value, str | os.PathLike) or not str(value):
        raise InputError(f"found {brief(value)}; expected a path in quotes")
    if any(character < " " for character in str(value)):
        problem = "A backslash in double quotes starts an escape; write the path with / instead"
        raise InputError(f"found {brief(value)}. {problem}")
    if copy := stand_in(value):
        return copy
    path = user_path(str(value).replace("\\", "/"))
    shipped = (case.parent for cases in named_cases().values() for case in cases)
    for folder in dict.fromkeys((scope().folder, Path(), *shipped)):
        if os.path.exists(folder / path):
            return (folder / path).absolute()
    raise InputError(f"there is no file {(scope().folder / path).absolute()}")


def _digest(path: Path) -> str:
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a file")
        if (status := path.stat()).st_size > MAX_MIB << 20:
            raise InputError(f"{path} is larger than {MAX_MIB} MiB, which is the limit")
        # A small file may be written twice within one tick of the file system's clock.
        hashed = _hashed if status.st_size > 1 << 20 else _hashed.__wrapped__
        return hashed(path.absolute(), status.st_mtime_ns, status.st_size)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


@lru_cache(maxsize=16)
def _hashed(path: Path, changed: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
