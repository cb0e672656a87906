"""Refuses a run whose frames cannot fit where they will be kept."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from rich import filesize

from igfw import InputError
from igfw.provisional import Run
from igfw_plugins.output.results import folder as names
from igfw_plugins.output.results.table import extra_formats, frame_variables
from igfw_plugins.support.execution.machine import memory_available

from .frames import FrameKeys

FILE_OVERHEAD = 2000  # bytes: a frame's header holds the case


def check_room(run: Run) -> None:
    with run.ranks.together():
        shortage = _shortage(run) if run.ranks.rank == 0 else None
        if shortage and not getattr(run.case.time, "steady", None):
            key = "output.every" if run.case.table(FrameKeys).every else "output.times"
            raise InputError(f"{shortage}. Ask for fewer", key)
    if shortage := run.ranks.everyone(shortage)[0]:
        run.warn(f"unless the flow becomes steady first, {shortage}")


def _shortage(run: Run) -> str | None:
    case = run.case
    out = run.options.out
    count = sum(time > run.time or not run.is_resumed for time in case.table(FrameKeys).frame_times(case.time.end))
    if case.time.max_steps is not None:
        count = min(count, case.time.max_steps + 1)
    if not count:
        return None
    each = 8 * case.grid.size * len(frame_variables(case)) + FILE_OVERHEAD
    if out is None and run.options.is_run:
        needed = count * each
        free = memory_available()
        place = "in memory, as the run has no folder"
    else:  # `igfw check` has no folder either, but asks on behalf of `igfw run`
        folder = out if isinstance(out, Path) else names.RUNS
        needed = count * each * (1 + len(extra_formats(case)))
        free = _free_for(folder, run.options.overwrite)
        place = "on the disk"
    if needed <= free:
        return None
    return f"{count:,} frames need {filesize.decimal(needed)}, but {filesize.decimal(free)} is free {place}"


def _free_for(folder: Path, replaces_frames: bool) -> int:
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.exists(path))
    replaced = names.frame_paths(folder, suffix="") if replaces_frames else []
    return shutil.disk_usage(nearest).free + sum(path.stat().st_size for path in replaced)
