"""The figures that describe a run."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from igfw._version import VERSION
from igfw.stepping.progress import Progress
from igfw.stepping.stepper import Stepper
from igfw_plugins.exact.solution import exact_solution
from igfw_plugins.results.checkpoint import Checkpoint
from igfw_plugins.results.netcdf import FORMAT_VERSION

Summary = dict[str, Any]


def summarise(stepper: Stepper, record: Checkpoint, status: str, doubts: list[str], message: str = "") -> Summary:
    case, progress = stepper.case, stepper.progress
    work = progress.right_hand_sides * case.grid.size
    summary = {
        **outline(progress, status),
        "title": case.title,
        "cells": list(case.grid.cells),
        "scheme": case.scheme.names(),
        "ns_per_cell_rhs": 1e9 * progress.stepping_seconds / work if work else None,
        "limited_share": progress.limited_faces / (work * case.grid.dimensions) if work else 0.0,
        "threads": stepper.threads,
        "ranks": stepper.ranks.size,
        "citations": {f"{p.kind} {p.name}": p.citation for p in case.plugins() if p.citation},
        "changes": record.changes,
        "warnings": [*doubts, *_repairs(progress)],
        "doubts": doubts,
    }
    if errors := _errors(stepper):
        summary["errors"] = errors
    return summary | ({"message": message} if message else {})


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


def _repairs(progress: Progress) -> list[str]:
    notes = [
        (progress.face_fallbacks, "face states were unphysical, and fell back to the limiter's or the cell's"),
        (progress.cell_fallbacks, "cell updates would have been negative, and were redone with first-order fluxes"),
        (progress.halved_steps, "steps were shortened to keep every cell positive"),
        (progress.carried.get("weakened_filters"), "lines were filtered less, to keep every cell positive"),
    ]
    return [f"{count:,.0f} {what}" for count, what in notes if count]


def _errors(stepper: Stepper) -> dict[str, dict[str, float]]:
    case = stepper.case
    solution = exact_solution(case) if stepper.progress.steps or case.time.end == 0 else None
    if solution is None:
        return {}
    # Row by row, and then exactly, so that the sums do not depend on the number of ranks.
    rows = defaultdict(list)
    names, slabs = stepper.result_slabs(with_extras=False)
    for slab, values in slabs:
        computed = dict(zip(names, values, strict=True))
        for name, exact in solution(slab, stepper.progress.time).items():
            error = case.domain.filled(slab, np.abs(computed[name] - exact), 0.0)
            sums = (case.domain.weighted(slab, power).sum(axis=-1) for power in (error, error**2))
            rows[name].append(np.array([*sums, error.max(axis=-1)]).reshape(3, -1))
    errors = {}
    for name in rows:
        absolute, squared, largest = np.hstack(stepper.ranks.everyone(np.hstack(rows[name])))
        if np.isfinite(squared).all():
            l1, l2 = math.fsum(absolute) / case.domain.volume, math.sqrt(math.fsum(squared) / case.domain.volume)
            errors[name] = {"l1": l1, "l2": l2, "linf": float(largest.max())}
    return errors
