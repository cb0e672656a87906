"""Holds a study's folder, and gives each run that it is asked for a result there."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from igfw_plugins.output.results.folder import locked

from .execute import StudyWatcher, Workers, connected, execute, stored_summary
from .plan import PlannedRun, validate
from .run_folders import RunFolders


class StudyRunner(ExitStack):
    """With no folder, it works in a temporary one. Nothing is written until the first runs have proved valid."""

    def __init__(self, out: Path | None, workers: Workers, watcher: StudyWatcher) -> None:
        super().__init__()
        self._out = out
        self.workers = workers
        self.watcher = watcher
        self._is_held = False
        self._client: Any = None

    def __enter__(self) -> Self:
        folder = self._out or Path(self.enter_context(tempfile.TemporaryDirectory(prefix="igfw-")))
        self.folder = folder.absolute()
        self.run_folders = RunFolders(self.folder)
        return self

    def complete(self, runs: Sequence[PlannedRun], is_refinement: bool = False) -> None:
        """Give every run its folder and its summary, doing only what is missing."""
        distinct: dict[str, PlannedRun] = {}
        for run in runs:
            distinct.setdefault(run.identity, run)
        for run in distinct.values():
            if not stored_summary(self.run_folders.find(run)):
                validate(run)
        self._hold()

        self.run_folders.place(runs)
        for run in distinct.values():
            run.summary = stored_summary(run.folder)
        missing = [run for run in distinct.values() if not run.summary]
        if is_refinement:
            self.watcher.refining(missing)
        else:
            self.watcher.planned(missing, reused=len(distinct) - len(missing))
        execute(missing, self.workers, self._client, self.watcher)
        for run in runs:
            run.summary = distinct[run.identity].summary

    def _hold(self) -> None:
        if not self._is_held:
            self._client = self.enter_context(connected(self.workers))
            self.enter_context(locked(self.folder))
            self.run_folders.read()  # another study may have worked here until now
            self._is_held = True
