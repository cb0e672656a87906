"""What a run shows as it starts, goes and ends."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from igfw import Simulation
from igfw.cli.terminal import say
from igfw.plugin import Observer
from igfw.provisional import Turn
from igfw_plugins.support.execution.launcher import is_launched
from igfw_plugins.support.files import run_files
from igfw_tools.support.headline import show_case
from igfw_tools.support.progress import Meter
from igfw_tools.support.text import counted, duration, say_pairs


class RunDisplay(Observer):
    name = "terminal"
    priority = Turn.DISPLAY
    knows_ranks = True

    def start(self, simulation: Simulation) -> None:
        self._is_shown = simulation.options.display == "shown"
        # A launcher's pseudo-terminal leads to a log, which a progress bar would fill.
        self._meter = Meter(plain_only=not simulation.options.engine.traces or is_launched())
        simulation.cleanup.callback(self._meter.close)
        if self._is_shown:
            show_case(simulation.stepper)
            if simulation.steps:
                say_pairs([("resuming", f"from t = {simulation.time:.6g}, step {simulation.steps}")])

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        if self._is_shown and self._meter.is_due():
            time = simulation.case.time
            share = max(simulation.time / (time.end or 1), simulation.steps / time.max_steps if time.max_steps else 0)
            self._meter.show(share, f"t = {simulation.time:.5g}, step {simulation.steps}")

    def report(self, simulation: Simulation, summary: Mapping[str, Any]) -> None:
        self._meter.close()
        if self._is_shown:
            heading = f"{summary['status'].capitalize()} at t = {summary['time']:.6g}"
            reason = f": {summary['stop_reason']}" if "stop_reason" in summary else ""
            say(f"{heading} after {counted(summary['steps'], 'step')}{reason}", "bold")
            say_pairs([*_figures(summary), *_files(simulation.folder, summary["status"])])
        for message in summary["warnings"]:
            simulation.notify(message)


def _figures(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if summary["status"] == "done":
        for name, error in summary.get("errors", {}).items():
            yield f"error {name}", f"L1 {error['l1']:.3e}   L2 {error['l2']:.3e}   Linf {error['linf']:.3e}"
    if "troubled_share" in summary:
        yield "detector", f"{summary['troubled_share']:.2%} of the cells were redone, on average over the stages"
    if "rejected_steps" in summary:
        yield "control", f"{counted(summary['rejected_steps'], 'step')} had too large an error, and were taken again"
    if cost := summary["ns_per_cell_rhs"]:
        yield (
            "speed",
            f"{cost:.3g} ns per cell and right-hand side; {duration(summary['stepping_seconds'])} of stepping",
        )


def _files(folder: Path | None, status: str) -> Iterator[tuple[str, str]]:
    yield "files", f"{folder}/" if folder else "none, as the group 'results' was left out"
    if folder and status == "stopped":
        yield "to go on", f"igfw resume {shlex.quote(str(folder))}"
    for label, name in (("picture", run_files.PICTURE), ("last good", run_files.LAST_GOOD)):
        if folder and (folder / name).exists():
            yield label, str(folder / name)
