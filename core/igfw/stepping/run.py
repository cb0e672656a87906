"""A whole run: a simulation that goes to its case's end, and sums itself up whatever happens."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ..case.grid import Block, Slabs
from ..case.model import Case
from ..errors import InputError, RunFailed, Stopped
from ..registry.groups import groups
from .progress import Progress
from .simulation import RunOptions, Simulation
from .stepper import Stepper


class Run(Simulation):
    """A simulation that goes to its case's end, records its results, and makes a summary even if it fails.

    `igfw.run` makes one. Making it validates the case on its grid, and `carry_out` runs it. To resume a run, give
    `start`, which returns the stored conserved variables of a block, and the stored `progress`.
    """

    def __init__(
        self,
        case: Case,
        options: RunOptions,
        start: Callable[[Block], Slabs] | None = None,
        progress: Progress | None = None,
    ) -> None:
        for flag, is_given in (("-o", isinstance(options.out, Path)), ("--wall-time", options.wall_time is not None)):
            if is_given and (reason := groups().why_missing("igfw_names", lambda name: name == "igfw.resume")):
                raise InputError(reason, flag)
        self.is_resumed = progress is not None
        self.ending: BaseException | None = None
        stepper = Stepper(case, options.ranks, options.threads, options.engine, start)
        stepper.progress = progress or stepper.progress
        self._set_up(stepper, options)
        self._row_step = self.steps if self.is_resumed else -1

    def carry_out(self) -> None:
        """Run to the end. If something ends the run early, that error is raised once the observers have finished."""
        with self.cleanup:
            try:
                groups().hook.igfw_open_run(run=self)
                self._march(self.case.time.end, self.case.time.max_steps)
            except (RunFailed, Stopped) as error:
                self.ending = error
            self.ending = self.ending or self.events.failure
            self._sum_up()
            if ending := self.ending or self.events.failure:
                self.ending = ending
                raise ending

    def _sum_up(self) -> None:
        progress = self.stepper.progress
        has_failed = isinstance(self.ending, RunFailed)
        work = progress.right_hand_sides * self.case.grid.size
        self.summary |= {
            "status": "failed" if has_failed else "stopped" if self.ending else "done",
            "time": self.time,
            "steps": self.steps,
            "stepping_seconds": progress.stepping_seconds,
            "ns_per_cell_rhs": 1e9 * progress.stepping_seconds / work if work else None,
        }
        if has_failed:
            self.summary["message"] = str(self.ending)
        if self.stop_reason:
            self.summary["stop_reason"] = self.stop_reason
        self.events.gather("end", self.summary)
        self.summary |= {"warnings": [*self.warnings, *self.summary.get("warnings", ())], "doubts": self.warnings}
        if not (self.case.observers or self.options.observers):  # which might have kept the simulation
            self.stepper.release()
            self._shared.clear()
        self.events.send("report", self.summary)
        if not has_failed:
            self._pass_on_warnings()
