"""The figures that describe a run."""

from __future__ import annotations

from typing import Any

from igfw import Simulation
from igfw.internals import FORMAT_VERSION, VERSION
from igfw.provisional import Progress

Summary = dict[str, Any]


def describe(run: Simulation, changes: list[str]) -> Summary:
    """What a stored summary holds beyond the run's own few figures."""
    case = run.case
    progress = run.stepper.progress
    cells = progress.right_hand_sides * case.grid.size
    extras = progress.extras
    faces = cells * case.grid.dimensions
    return {
        **{key: value for key, value in outline(progress, "").items() if key not in run.summary},
        "title": case.title,
        "cells": list(case.grid.cells),
        "scheme": case.scheme.names(),
        "limited_share": progress.limited_faces / faces if faces else 0.0,
        **({"troubled_share": extras.get("troubled_cells", 0) / max(cells, 1)} if case.scheme.detector else {}),
        **({"rejected_steps": int(extras.get("rejected_steps", 0))} if getattr(case.time, "tolerance", 0) else {}),
        "engine": str(run.options.engine),
        "threads": run.stepper.executor.workspace.threads,
        "ranks": run.ranks.size,
        "citations": {f"{p.kind} {p.name}": p.citation for p in case.plugins() if p.citation},
        "changes": changes,
    }


def outline(progress: Progress, status: str) -> Summary:
    """The part of a summary that a checkpoint alone gives."""
    return {
        "format_version": FORMAT_VERSION,
        "igfw_version": VERSION,
        "status": status,
        "time": progress.time,
        "steps": progress.steps,
        "stepping_seconds": progress.stepping_seconds,
        "face_fallbacks": progress.face_fallbacks,
        "cell_fallbacks": progress.cell_fallbacks,
        "halved_steps": progress.halved_steps,
    }
