"""Where a study keeps its runs. Each folder is named after its variant, and a record in it says which run it holds."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from igfw import RunFailed
from igfw_plugins.support.files.run_files import SUMMARY
from igfw_plugins.support.files.writing import write_whole

from . import earlier_runs
from .folder import CHECKS, RUNS, SUPERSEDED
from .plan import PlannedRun

RECORD = ".igfw-study.json"


class RunFolders:
    """Finds a study's stored runs, and moves each to where it now belongs. A user's own folders are never moved."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._placed: dict[str, list[PlannedRun]] = {}
        """By identity, the runs that have been given their folder."""
        self.read()

    def read(self) -> None:
        paths = [path for place in (RUNS, CHECKS, SUPERSEDED) for path in sorted((self._folder / place).glob("*"))]
        self._stored = {path: identity for path in paths if (identity := _identity_in(path))}
        """The identity of the run in each folder."""
        self._folders = {identity: path for path, identity in reversed(self._stored.items())}
        self._earlier = {key: self._stored[path] for key, path in earlier_runs.by_case(self._stored).items()}
        """The identities of runs of format 1, by their cases."""

    def find(self, run: PlannedRun) -> Path | None:
        """The folder that holds this very run, even if it has been set aside."""
        identity: str | None = run.identity
        if identity not in self._folders and self._earlier:
            identity = self._earlier.get(earlier_runs.case_key(run) or "")
        if identity not in self._folders:
            return None
        folder = self._folders[identity]
        return None if _was_changed(folder) or earlier_runs.is_outdated(folder, run) else folder

    def place(self, runs: Sequence[PlannedRun]) -> None:
        """Give each run its folder, with whatever is stored of it. Equal runs share the first one's."""
        for run in runs:
            equals = self._placed.setdefault(run.identity, [])
            if run not in equals:
                equals.append(run)
        with self._reporting():
            for identity in dict.fromkeys(run.identity for run in runs):
                equals = self._placed[identity]
                path = self._bring(next((run for run in equals if not run.is_check), equals[0]))
                for run in equals:
                    run.folder = path

    def set_aside_others(self) -> None:
        """Leave under RUNS and CHECKS only the runs that have been placed."""
        current = {equals[0].folder for equals in self._placed.values()}
        with self._reporting():
            for path in list(self._stored):
                if path not in current and path.parent.name != SUPERSEDED:
                    self._set_aside(path)

    def _bring(self, run: PlannedRun) -> Path:
        source = self.find(run)
        names = _numbered(self._folder / (CHECKS if run.is_check else RUNS) / run.name)
        target = next(path for path in names if path == source or self._may_take(path))
        if target != source and target.exists():
            self._set_aside(target)
        if source is None:
            target.mkdir(parents=True)
        elif target != source:
            self._move(source, target)
        record = {"identity": run.identity, "names": [target.name]}
        if not record.items() <= record_of(target).items():
            update_record(target, record)
        if (former := self._stored.get(target)) and self._folders.get(former) == target:
            del self._folders[former]
        self._stored[target] = run.identity
        self._folders[run.identity] = target
        return target

    def _may_take(self, path: Path) -> bool:
        """Whether it is free, or holds a run that has not been placed there."""
        if path not in self._stored:
            return not (path.exists() or path.is_symlink())
        return not any(getattr(run, "folder", None) == path for run in self._placed.get(self._stored[path], ()))

    def _set_aside(self, path: Path) -> None:
        identity = self._stored[path]
        name = path.name if path.name.endswith(identity) else f"{path.name}-{identity}"
        self._move(path, next(free for free in _numbered(self._folder / SUPERSEDED / name) if not free.exists()))

    def _move(self, source: Path, target: Path) -> None:
        identity = self._stored[source]
        # With both names, it is known wherever an interruption leaves it.
        update_record(source, {"identity": identity, "names": [source.name, target.name]})
        target.parent.mkdir(exist_ok=True)
        source.rename(target)
        self._stored[target] = self._stored.pop(source)
        if self._folders.get(identity) == source:
            self._folders[identity] = target

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunFailed(f"cannot arrange the runs in {self._folder}: {error}. No run has been lost") from None


def record_of(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(record := json.loads((folder / RECORD).read_bytes()), dict):
            return record
    return {}


def update_record(folder: Path, changes: Mapping[str, Any]) -> None:
    write_whole(folder / RECORD, json.dumps({**record_of(folder), **changes}, indent=2) + "\n")


def _identity_in(folder: Path) -> str | None:
    """A folder that its record does not name is a copy which the user has made, and so is theirs."""
    if not (record := record_of(folder)):
        return earlier_runs.identity_by_name(folder)
    identity = record.get("identity")
    names = record.get("names")
    is_sound = isinstance(identity, str) and re.fullmatch(r"[a-z0-9-]{12,100}", identity) and isinstance(names, list)
    return identity if is_sound and folder.name in record["names"] else None


def _was_changed(folder: Path) -> bool:
    """Whether someone has resumed the run with other settings."""
    with suppress(OSError, ValueError, AttributeError):
        return bool(json.loads((folder / SUMMARY).read_bytes()).get("changes"))
    return False


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in count(2):
        yield path.with_name(f"{path.name}-{number}")
