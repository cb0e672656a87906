"""What a reader of a group's errors must know."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .accuracy import Accuracy, is_in_single_precision
from .norms import weights_of
from .references import LOWEST_ORDER


def accuracy_notes(accuracy: Accuracy) -> list[str]:
    notes = [
        *accuracy.group.notes,
        *_on_early_ends(accuracy),
        *_on_coverage(accuracy),
        *_on_computed_reference(accuracy),
        *_on_round_off(accuracy),
    ]
    accuracy.forget()
    return [f"{accuracy.group.name}: {note}" for note in notes]


def _on_early_ends(accuracy: Accuracy) -> Iterator[str]:
    fine = accuracy.group.fine
    done = accuracy.done
    runs = [*done, fine] if fine else done
    cause = "an observer" if any("stop_reason" in run.summary for run in runs) else "time.max_steps"
    times = sorted({run.moment for run in done})
    if len(times) > 1 or any(run.moment < run.case.time.end for run in done):
        listed = ", ".join(f"{time:.4g}" for time in times[:8])
        yield f"{cause} ended runs at t = {listed}. Errors, ranks and orders are given only between equal times"
    if fine and fine.is_done and fine.moment != fine.case.time.end:
        yield f"{cause} ended the reference too soon, so there are no errors"


def _on_coverage(accuracy: Accuracy) -> Iterator[str]:
    if not accuracy.group.file:
        return
    for run in accuracy.measured:
        is_known = np.isfinite(accuracy.truth_of(run)[accuracy.scored])
        if (share := np.average(is_known, weights=weights_of(run.case))) < 1:
            yield f"the reference covers {share:.0%} of the grid, and errors are measured there alone"
            return


def _on_computed_reference(accuracy: Accuracy) -> Iterator[str]:
    runs = accuracy.measured
    column = accuracy.column
    if not (accuracy.group.fine and runs):
        return
    own_error = accuracy.errors_of(runs[-1]).of_reference.get(column)
    if own_error is None:
        yield "the reference's own error is unknown, as it could not be run on a coarser grid"
        return
    lost = [name for run in runs for name in accuracy.left_out(run)]
    counts = []
    if column in lost:
        counts.append(f"{lost.count(column)} of {len(runs)} errors")
    if orders := lost.count(f"order_{column}"):
        counts.append(f"{orders} order(s)")
    if not counts:
        return
    if accuracy.reference_order is not None and accuracy.reference_order < LOWEST_ORDER:
        advice = "It hardly converges as it is refined, as when a flow is chaotic, or its start depends on the grid"
    else:
        advice = "For a finer one, give a campaign's `reference` more `cells`"
    yield f"{' and '.join(counts)} are left out, as the reference's own error is about {own_error:.1e}. {advice}"


def _on_round_off(accuracy: Accuracy) -> Iterator[str]:
    column = accuracy.column
    errors = {run: accuracy.errors_of(run) for run in accuracy.measured}
    rounded = [run for run in errors if 0 < errors[run].found[column] < errors[run].round_off[column]]
    if rounded:
        advice = ". Use precision=double" if is_in_single_precision(rounded[0]) else ""
        yield (
            f"the errors of {len(rounded)} run(s), such as {rounded[0].label}, are near round-off, so they have no "
            f"order, and share a rank{advice}"
        )
