"""The loop over steps, with its frames, history rows and checkpoints."""

from __future__ import annotations

import errno
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any

from igfw.case.model import Case
from igfw.discretisation.ranks import INTERRUPTIONS
from igfw.errors import RunFailed
from igfw.files import HeldOpen
from igfw.stepping.progress import Progress
from igfw.stepping.simulation import as_dataset, snapshot
from igfw.stepping.stepper import Stepper
from igfw_plugins.observers.cautions import closing_doubts, opening_doubts
from igfw_plugins.results import folder as names
from igfw_plugins.results import netcdf
from igfw_plugins.results.checkpoint import Checkpoint
from igfw_plugins.results.recorder import Recorder, case_text
from igfw_plugins.results.result import Result, in_memory
from igfw_plugins.results.signals import Stopped, StopRequest
from igfw_plugins.results.summary import outline, summarise

HISTORY_SECONDS = 20  # so that a long run can be watched


class Watcher:
    """Told how a run is going. This one ignores it."""

    def ready(self, stepper: Stepper, folder: Path | None) -> None:
        """The run is valid, and about to compile."""

    def stepped(self, progress: Progress) -> None:
        """A step is done, or the first is about to start."""

    def ended(self, result: Result) -> None:
        """The files are written, whatever the status."""

    def warn(self, message: str) -> None:
        """Something that the user should know, though the run goes on."""


class Loop:
    def __init__(
        self,
        stepper: Stepper,
        record: Checkpoint,
        folder: Path | None,
        watcher: Watcher,
        after_step: Callable[[], None] | None = None,
    ) -> None:
        self._after_step = after_step
        self._stepper, self._record, self._watcher = stepper, record, watcher
        self._case: Case = stepper.case
        self._recorder = Recorder(folder, stepper.case, stepper.ranks) if folder else None
        self._frames: list[Any] = []
        self._is_new = not record.history
        times = self._case.output.frame_times(self._case.time.end)
        self._frame_times = deque(time for time in times if self._is_new or time > record.progress.time)
        self._saved_step = -1
        self._saved_at = self._history_at = monotonic()
        stepper.progress = record.progress

    def run(self, stop: StopRequest, picture: bool = True) -> Result:
        """Raises `RunFailed` or `Stopped` once the files are written."""
        self._watcher.ready(self._stepper, self._recorder.folder if self._recorder else None)
        self._doubts = opening_doubts(self._stepper)
        if late := [f"{time:g}" for time in self._case.output.times or () if time > self._case.time.end * (1 + 1e-14)]:
            self._doubts.append(f"output.times: there will be no frame at {', '.join(late)}, past time.end")
        for doubt in self._doubts:
            self._watcher.warn(doubt)
        ending: BaseException | None = None
        try:
            try:
                ending = self._march(stop)
            except (RunFailed, Stopped) as error:
                ending = error
            result = self._finish(ending, picture)
        except OSError as error:
            raise self._unwritable(error) from None
        self._watcher.ended(result)
        if ending:
            raise ending
        return result

    def _march(self, stop: StopRequest) -> BaseException | None:
        """Returns what the callback raised, if it did."""
        stepper, progress, end = self._stepper, self._stepper.progress, self._case.time.end
        if self._recorder:
            if self._is_new:
                self._recorder.initial_state(stepper)
            self._recorder.case(self._record)
        stepper.prepare()
        if self._is_new:
            self._observe(checkpoint=True)
        self._watcher.stepped(progress)
        before = monotonic()
        while not self._is_done():
            # The ranks must agree, though their clocks differ and a signal may reach only one.
            now = monotonic()
            waits = (
                now - self._saved_at > self._case.output.checkpoint_seconds,
                now - self._history_at > HISTORY_SECONDS,
            )
            signal, checkpoint_due, history_due = map(
                max, zip(*stepper.ranks.everyone((stop.reason(now - before), *waits)), strict=True)
            )
            before = now
            if signal:
                raise Stopped(signal)
            stepper.step(self._frame_times[0] if self._frame_times else end)
            failure = self._call_back()
            self._observe(checkpoint=bool(checkpoint_due))
            if failure:
                return failure
            if history_due and self._recorder:
                with self._unless_held_open():
                    self._recorder.history(self._record)
                self._history_at = now
            self._watcher.stepped(progress)
        return None

    def _call_back(self) -> BaseException | None:
        if self._after_step:
            try:
                with self._stepper.ranks.together():
                    self._after_step()
            except INTERRUPTIONS as error:
                return error
        return None

    def _is_done(self) -> bool:
        progress, time = self._stepper.progress, self._case.time
        return progress.time >= time.end or (time.max_steps is not None and progress.steps >= time.max_steps)

    def _observe(self, checkpoint: bool) -> None:
        """Record the present state. The checkpoint comes last: what is written after one is redone on resuming."""
        progress, record = self._stepper.progress, self._record
        is_frame = bool(self._frame_times) and self._frame_times[0] == progress.time
        if is_frame or progress.steps % self._case.output.history_every == 0 or self._is_done():
            record.history.add(self._stepper.measure())
            if self._case.output.probes:
                record.probes.add({"time": progress.time, **self._stepper.probe()})
        if is_frame:
            self._frame_times.popleft()
            if self._recorder:
                self._recorder.frame(self._stepper, record.frames)
            else:
                self._frames.append(snapshot(self._stepper))
            record.frames += 1
        if is_frame or checkpoint:
            self._saved_at = monotonic()
            with self._unless_held_open():
                self._save()

    def _save(self) -> None:
        if self._recorder and self._saved_step != self._stepper.progress.steps:
            try:
                self._recorder.history(self._record)  # first, so that a kill never leaves it behind the checkpoint
            except HeldOpen:  # the checkpoint matters more, and has the history in it
                self._recorder.checkpoint(self._stepper, self._record)
                raise
            self._recorder.checkpoint(self._stepper, self._record)
        self._saved_step, self._saved_at = self._stepper.progress.steps, monotonic()

    @contextmanager
    def _unless_held_open(self) -> Iterator[None]:
        """For a file that the run will write again anyway. A spreadsheet that shows it must not end the run."""
        try:
            yield
        except HeldOpen as error:
            self._watcher.warn(f"{error.strerror}, so it was not brought up to date. Close it before the run ends")

    def _finish(self, ending: BaseException | None, picture: bool) -> Result:
        stepper, recorder = self._stepper, self._recorder
        status = "done" if ending is None else "failed" if isinstance(ending, RunFailed) else "stopped"
        if not recorder:
            final = snapshot(stepper).assign_attrs(netcdf.provenance(self._case, case_text(self._case)))
        else:
            self._save()
            if status != "stopped":
                recorder.state(stepper, names.FINAL if status == "done" else names.LAST_GOOD)
        average = self._average()
        doubts = list(dict.fromkeys([*self._doubts, *closing_doubts(stepper)]))
        summary = summarise(stepper, self._record, status, doubts, str(ending) if status == "failed" else "")
        if not recorder:
            return in_memory(summary, self._case, final, self._frames, self._record, average)
        if not self._after_step:  # a callback may have kept its simulation
            stepper.release()
        if status == "done" and picture:
            recorder.picture()
        recorder.summary(summary)
        return Result(summary, recorder.folder.absolute())

    def _average(self) -> Any:
        """Write the means in time, or return them if the run has no folder."""
        stepper, duration = self._stepper, self._stepper.progress.carried.get("averaged")
        if not (stepper.averages and duration):
            return None
        means = list(stepper.averages.factors), stepper.averages.slabs(duration)
        return self._recorder.average(stepper.progress.time, *means) if self._recorder else as_dataset(stepper, *means)

    def _unwritable(self, error: OSError) -> RunFailed:
        assert self._recorder is not None
        folder = self._recorder.folder
        remedy = "Allow writing there" if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS) else "Make room"
        remedy = "Close it" if isinstance(error, HeldOpen) else remedy
        message = f"cannot write to {folder}: {error.strerror}.\n{remedy}, then go on with `igfw resume {folder}`."
        with suppress(OSError):
            self._recorder.summary({**outline(self._stepper.progress, "failed"), "message": message})
        return RunFailed(message)
