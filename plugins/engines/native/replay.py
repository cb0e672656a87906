"""On a small grid a step would mostly be Python. So its passes are recorded once, and then replayed by machine code."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter

import numpy as np

from igfw.internals import COUNTED, Stages
from igfw.provisional import Field, InnerWalls, Memory, Operator, Report, Role, StageCheck, StageWork

from .runner import Call
from .script import Script
from .team import Team

MOST_CELLS = 16_000
"""On a larger grid, Python has less than 3 % of a step."""
MOST_RECORDINGS = 64
TROUBLE = ("bad_cells", "nan_faces")
"""A stage that counts any of these needs decisions, so its step is taken again in the usual way."""
WARY_STEPS = 8
"""For so many steps after trouble there is likely to be more."""


def can_replay(operator: Operator) -> bool:
    """Return whether the stages of every step make the same calls, but for the length of the step."""
    is_small = operator.case.grid.size <= MOST_CELLS and operator.executor.ranks.size == 1
    return is_small and operator.is_steady and not operator.integrals and all(map(_repeats, operator.layout.players))


def _repeats(player: Role) -> bool:
    acts_between_passes = isinstance(player, StageWork | StageCheck | Memory | InnerWalls)
    # A subclass does not inherit the promise, as it may do more.
    return not acts_between_passes or vars(type(player)).get("is_repeatable", False)


class ReplayedStages(Stages):
    """It gives the same bits as the stages that it has recorded."""

    def __init__(self, usual: Stages, team: Team) -> None:
        super().__init__(usual.operator, usual.time_step, usual.numbers_at)
        self._team = team
        self._recordings: dict[tuple[Field, ...], _Recording] = {}
        self._wary_steps = 0

    def take(self, fields: Sequence[Field], time: float, dt: float, may_repair: bool) -> tuple[list[Field], Report]:
        recording = self._recordings.get(key := tuple(fields))
        if recording and not self._wary_steps and (report := recording.play(dt, self._team.scratch)):
            return recording.states, report
        wary_steps, self._wary_steps = self._wary_steps, WARY_STEPS  # which stands if the step fails
        with self._team.recording() as calls:
            states, report = super().take(fields, time, dt, may_repair)
        if not report.counts.keys() - COUNTED and not report.counts["nan_faces"]:
            self._wary_steps = max(0, wary_steps - 1)
            if not recording and not wary_steps and len(self._recordings) < MOST_RECORDINGS:
                start = perf_counter()  # the first recording compiles the code that plays it, which is not stepping
                self._recordings[key] = _Recording(calls, self, states)
                self.operator.compile_seconds += perf_counter() - start
        return states, report


class _Recording:
    """The calls of one step that met no trouble, for one order of the fields."""

    def __init__(self, calls: Sequence[Call], usual: Stages, states: list[Field]) -> None:
        self.states = states
        self._script = Script()
        each = len(calls) // len(usual.method)
        self._peaks = list(dict.fromkeys(name for call in calls for name in call.peaks))
        names = [*COUNTED, *self._peaks, "bad_cells"]
        self._totals = np.zeros(len(names))
        script = self._script
        address = {name: self._totals[i:].ctypes.data for i, name in enumerate(names)}
        script.copy(np.zeros(len(names)), self._totals.ctypes.data)
        for i, stage in enumerate(usual.method):
            kept = self._peaks if i == len(usual.method) - 1 else usual.lasting_peaks
            for call in calls[i * each : (i + 1) * each]:
                for frame, arguments in call.arguments:
                    script.copy(arguments, frame.address)
                    for name, factor in (("dt", stage.rate_weight), ("step", 1.0)):
                        if name in frame.places:
                            script.scale(frame.floats[frame.places[name] :].ctypes.data, factor)
                script.run(call.job)
                for name, rows, factor in zip((*call.sums, *call.peaks), call.totals, call.factors, strict=True):
                    if name in (*COUNTED, *TROUBLE, *kept):
                        script.gather(rows, address[name], factor, is_peak=name in call.peaks)
            for name in TROUBLE:
                script.stop_if(address[name])
        script.finish()

    def play(self, dt: float, scratch: int) -> Report | None:
        """None if a stage has met trouble."""
        self._script.play(dt, scratch)
        totals = self._totals.tolist()
        counts = dict(zip(COUNTED, totals, strict=False))
        if totals[-1] or counts["nan_faces"]:
            return None
        return Report(counts, dict(zip(self._peaks, totals[len(COUNTED) :], strict=False)), {})
