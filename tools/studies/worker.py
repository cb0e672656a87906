"""One run of a study, in a process of its own, here or on a cluster."""

from __future__ import annotations

import json
import os
import signal
import tempfile
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

import cloudpickle

from igfw import PluginError, RunFailed
from igfw.provisional import (
    PYTHON,
    VERSION,
    Case,
    Conduct,
    PluginWarning,
    Progress,
    Ranks,
    Stopped,
    Watcher,
    go_on,
    is_self_contained,
    registry,
    start,
    write_whole,
)
from igfw.provisional import folder as names
from igfw_plugins.engines.fingerprint import fingerprint

STOP = "stop"
_unpacking = threading.Lock()


@dataclass(frozen=True)
class Order:
    """A case, with the plugins that a worker cannot find installed."""

    files: dict[Path, bytes]
    classes: bytes
    case: bytes
    fingerprint: str
    threads: int
    shared_load: bool

    @classmethod
    def of(cls, case: Case, threads: int, shared_load: bool) -> Order:
        entries = [registry().entry_of(type(plugin)) for plugin in case.plugins()]
        packages = {entry.package for entry in entries}
        files = {path: source for path, source in registry().files.items() if str(path) in packages}
        tables = case.tables()
        if not is_self_contained(case):
            given = {name: value for name, value in case.initial if value is not None}
            files_only = {key: value for key, value in tables.get("initial", {}).items() if key == "file"}
            tables["initial"] = given | files_only
            for name, scalar in case.scalars.items():
                tables["scalars"][name]["initial"] = scalar.initial
        classes = cloudpickle.dumps([entry.plugin for entry in entries if entry.package == PYTHON])
        packed = cloudpickle.dumps((tables, case.name, case.folder))
        return cls(files, classes, packed, f"{VERSION} {fingerprint(case)}", threads, shared_load)

    def unpack(self) -> Case:
        with _unpacking:  # a worker's threads share one registry
            return self._unpack()

    def _unpack(self) -> Case:
        with warnings.catch_warnings(action="ignore", category=PluginWarning):  # the study has shown them
            for path, source in self.files.items():
                registry().load_file(path, source)
            for plugin in cloudpickle.loads(self.classes):
                registry().add(plugin)
        case = Case.from_tables(*cloudpickle.loads(self.case))
        if f"{VERSION} {fingerprint(case)}" != self.fingerprint:
            raise PluginError("the worker has other code than the study. Install the same versions, and restart it")
        return case


class _Reporter(Watcher):
    """Tells the study how far the run is, through a file, and stops the run if the study asks or has died."""

    def __init__(self, report: Path, end: float, parent: int) -> None:
        self._report, self._end, self._parent, self._last = report, end, parent, monotonic()

    def stepped(self, progress: Progress) -> None:
        if monotonic() - self._last > 0.3:
            self._last = monotonic()
            with suppress(OSError):
                self._report.write_text(f"{progress.time / self._end:.4f}")
            if os.getppid() != self._parent or (self._report.parent / STOP).exists():
                signal.raise_signal(signal.SIGTERM)


def run_here(order: Order, folder: Path, report: Path, parent: int) -> None:
    case = order.unpack()
    _run(order, case, folder, _Reporter(report, case.time.end or 1, parent))


def run_remotely(order: Order) -> dict[str, bytes]:
    """The run's files by name, as the cluster may share no disk with the study."""
    with tempfile.TemporaryDirectory(prefix="igfw-") as temporary:
        folder = Path(temporary)
        _run(order, order.unpack(), folder, Watcher())
        files = (
            path for path in folder.rglob("*") if path.is_file() and path.name not in (names.LOCK, names.CHECKPOINT)
        )
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _run(order: Order, case: Case, folder: Path, watcher: Watcher) -> None:
    how = Conduct(Ranks(), watcher, order.threads, picture=False)
    with suppress(RunFailed, Stopped):  # the summary says so
        if (folder / names.CHECKPOINT).exists():
            go_on(folder, {}, how)
        else:
            start(case, folder, True, how)
    summary = json.loads((folder / names.SUMMARY).read_bytes())
    write_whole(folder / names.SUMMARY, json.dumps(summary | {"shared_load": order.shared_load}, indent=2) + "\n")
