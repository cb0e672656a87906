"""One run of a study, in a process of its own, here or on a cluster."""

from __future__ import annotations

import json
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import cloudpickle

from igfw import Case, PluginError, RunFailed
from igfw.internals import PYTHON, VERSION, PluginWarning, Stopped, registry
from igfw.plugin import Observer
from igfw.provisional import Run, RunOptions, choose_engine
from igfw_plugins.input.plugin_files.loading import load_file
from igfw_plugins.output.results.running import resumed
from igfw_plugins.physics.initial.keys import ScalarStart, StartKeys
from igfw_plugins.physics.initial.state import is_self_contained
from igfw_plugins.support.files import run_files
from igfw_plugins.support.files.inputs import receive, to_send
from igfw_plugins.support.files.writing import write_whole
from igfw_plugins.support.fingerprint import fingerprint

_unpacking = threading.Lock()


@dataclass(frozen=True)
class Order:
    """A case, with its files and the plugins that a worker cannot find installed."""

    files: dict[Path, bytes]
    inputs: dict[str, bytes]
    classes: bytes
    case: bytes
    fingerprint: str
    threads: int
    shared_load: bool
    engine: str | None

    @classmethod
    def of(cls, case: Case, threads: int, shared_load: bool, engine: str | None = None, arithmetic: str = "") -> Order:
        """`arithmetic` is the case's fingerprint, if that is at hand."""
        entries = [registry().entry_of(type(plugin)) for plugin in case.plugins()]
        packages = {entry.package for entry in entries}
        files = {path: source for path, source in registry().files.items() if str(path) in packages}
        tables = case.tables()
        for stored, solid in zip(tables.get("solids", ()), getattr(case, "solids", ()), strict=True):
            stored["smooth"] = solid.smooth  # as it was written, since only a staircase by default is warned of
        if not is_self_contained(case):
            given = {name: value for name, value in case.table(StartKeys) if value is not None}
            files_only = {key: value for key, value in tables.get("initial", {}).items() if key == "file"}
            tables["initial"] = given | files_only
            for name, scalar in case.named(ScalarStart).items():
                tables["scalars"][name]["initial"] = scalar.initial
        classes = cloudpickle.dumps([entry.plugin for entry in entries if entry.package == PYTHON])
        packed = cloudpickle.dumps((tables, case.name, case.folder))
        code = f"{VERSION} {arithmetic or fingerprint(case)}"
        return cls(files, to_send(case), classes, packed, code, threads, shared_load, engine)

    def unpack(self) -> Case:
        with _unpacking:  # a worker's threads share one registry
            return self._unpack()

    def _unpack(self) -> Case:
        with warnings.catch_warnings(action="ignore", category=PluginWarning):  # the study has shown them
            for path, source in self.files.items():
                load_file(path, source)
            for plugin in cloudpickle.loads(self.classes):
                registry().add(plugin)
        receive(self.inputs)
        case = Case.from_tables(*cloudpickle.loads(self.case))
        if f"{VERSION} {fingerprint(case)}" != self.fingerprint:
            raise PluginError("the worker has other code than the study. Install the same versions, and restart it")
        return case


def run_here(order: Order, folder: Path, *observers: Observer) -> None:
    case = order.unpack()
    options = RunOptions(threads=order.threads, observers=observers, unwanted=["picture"])
    options.engine = choose_engine(order.engine)
    options.out, options.overwrite, options.warn = folder, True, lambda message: None  # the summary has the warnings
    with suppress(RunFailed, Stopped):  # and it says how the run ended
        if (folder / run_files.CHECKPOINT).exists():
            with resumed(folder, {}, options) as run:
                run.carry_out()
        else:
            Run(case, options).carry_out()
    summary = json.loads((folder / run_files.SUMMARY).read_bytes())
    write_whole(folder / run_files.SUMMARY, json.dumps(summary | {"shared_load": order.shared_load}, indent=2) + "\n")
