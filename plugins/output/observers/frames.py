"""Frames: the state at the times of `output.every` or `output.times`."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence, Sized
from typing import Annotated, Any

from pydantic import Field

from igfw import Case, InputError, Simulation
from igfw.internals import limit_count
from igfw.plugin import Observer
from igfw.provisional import CaseTable, Saved, Turn
from igfw_plugins.output.results import folder as names
from igfw_plugins.output.results.derived import output_of
from igfw_plugins.output.results.result import load_frame
from igfw_plugins.output.results.writer import Writer

MAX_FRAMES = 100_000


class FrameKeys(CaseTable):
    key = "output"
    rank = 72
    replaces = {"every": ("times",), "times": ("every",)}

    every: float | None = Field(default=None, gt=0)
    """The time between frames, counted from 0. By default there are no frames."""
    times: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    """The times of the frames, in place of `every`. A step ends exactly on each."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if isinstance(times := values.get("times"), Sized) and not isinstance(times, str):
            limit_count(times, MAX_FRAMES, "times")
        return super().prepare(values)

    @classmethod
    def check_case(cls, case: Case) -> None:
        frames = case.table(FrameKeys)
        if frames.every and frames.times is not None:
            raise InputError("cannot be given together with every; keep one", "output.times")
        frames.frame_times(case.time.end)

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        late = [f"{time:g}" for time in case.table(FrameKeys).times or () if time > case.time.end * (1 + 1e-14)]
        shown = ", ".join(late[:5]) + (f" and {len(late) - 5:,} more" if len(late) > 5 else "")
        return [f"output.times: there will be no frame at {shown}, past time.end"] if late else []

    def frame_times(self, end: float) -> list[float]:
        if not self.every:
            times = sorted(set(self.times or ()))
        elif end / self.every > MAX_FRAMES:
            raise InputError(f"would give {end / self.every:.3g} frames; the limit is {MAX_FRAMES:,}", "output.every")
        else:
            # Rounded, so that 3 x 0.1 is the 0.3 that was meant.
            times = [float(f"{k * self.every:.15g}") for k in range(int(end / self.every) + 2)]
        return [end if abs(time - end) <= 1e-14 * end else time for time in times if time <= end * (1 + 1e-14)]


class Frames(Observer):
    """Writes the state to the folder frames/ at the times of `output.every` or `output.times`."""

    name = "frames"
    priority = Turn.WRITING
    knows_ranks = True
    only_in_runs = True

    def set_up(self, simulation: Simulation) -> None:
        self._count = 0
        self._in_memory = list[Any]()

    def restore(self, simulation: Simulation, saved: Saved, before: Case) -> None:
        self._count = saved.values.get("frames", 0)

    def start(self, simulation: Simulation) -> None:
        times = simulation.case.table(FrameKeys).frame_times(simulation.case.time.end)
        self._times = deque(time for time in times if not simulation.is_resumed or time > simulation.time)

    def next_time(self, simulation: Simulation) -> float:
        return self._times[0] if self._times else math.inf

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        if self._times and self._times[0] == simulation.time:
            self._times.popleft()
            if simulation.folder:
                simulation.shared(Writer).state(names.frame_path(simulation.folder, self._count))
            else:
                self._in_memory.append(simulation.gathered(*simulation.shared(output_of).frame()))
            self._count += 1

    def save(self, simulation: Simulation, saved: Saved) -> None:
        saved.values["frames"] = self._count

    def end(self, simulation: Simulation) -> None:
        if self._in_memory:
            simulation.kept[self.name] = _joined(self._in_memory)

    @classmethod
    def load(cls, result: Any) -> Any:
        """Every frame, along `time`."""
        frames = [load_frame(path) for path in names.frame_paths(result.folder)] if result.folder else []
        return _joined(frames) if frames else result.final.expand_dims("time").isel(time=slice(0))


def _joined(frames: Sequence[Any]) -> Any:
    import xarray

    return xarray.concat(frames, "time")
