"""A study's progress bar, on a terminal or in a notebook."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from igfw_tools.support.notebook import NotebookMeter, is_in_notebook
from igfw_tools.support.progress import Meter

from .execute import StudyWatcher
from .plan import PlannedRun


class StudyProgress(StudyWatcher):
    """Each part of the work gets a new meter, so that the time left is judged by that part's own pace."""

    def __init__(self, new_meter: Callable[[], Meter]) -> None:
        self._new_meter = new_meter
        self.meter = new_meter()
        self.runs_to_do: Sequence[PlannedRun] = ()
        self.ended: list[PlannedRun] = []
        self._is_timing = False

    def close(self) -> None:
        self.meter.close()

    def planned(self, missing: Sequence[PlannedRun], reused: int) -> None:
        self._begin(missing)

    def refining(self, missing: Sequence[PlannedRun]) -> None:
        self._begin(missing)

    def running(self, shares: dict[PlannedRun, float]) -> None:
        if self.meter.is_due():
            progress = shares | dict.fromkeys(self.ended, 1.0)
            done = sum(run.weight * share for run, share in progress.items())
            self.meter.show(done / sum(run.weight for run in self.runs_to_do), "; ".join(run.label for run in shares))

    def finished(self, run: PlannedRun) -> None:
        self.ended.append(run)

    def timing(self, share: float) -> None:
        if not self._is_timing:
            self._begin(())
            self._is_timing = True
        if self.meter.is_due():
            self.meter.show(share, "timing the schemes")

    def searching(self, ended: float, trials: int, best: float) -> None:
        if self.meter.is_due():
            so_far = f", best objective {best:.4e}" if best < math.inf else ""
            self.meter.show(ended / trials, f"{int(ended)} of {trials} trials{so_far}")

    def _begin(self, missing: Sequence[PlannedRun]) -> None:
        self.meter.close()
        self.meter = self._new_meter()
        self.runs_to_do = missing
        self.ended = []


@contextmanager
def notebook_progress() -> Iterator[StudyWatcher]:
    """A study that is called from Python shows its progress in a notebook, and nothing elsewhere."""
    if not is_in_notebook():
        yield StudyWatcher()
        return
    with closing(StudyProgress(NotebookMeter)) as watcher:
        yield watcher
