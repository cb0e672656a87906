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
from igfw_tools.support.headline import ending_in_words, show_case, summary_facts
from igfw_tools.support.progress import TerminalMeter, show_step
from igfw_tools.support.text import say_pairs


class RunDisplay(Observer):
    name = "terminal"
    priority = Turn.DISPLAY
    knows_ranks = True

    def start(self, simulation: Simulation) -> None:
        self._is_shown = simulation.options.display == "shown"
        # A launcher's pseudo-terminal leads to a log, which a progress bar would fill.
        self._meter = TerminalMeter(plain_only=not simulation.options.engine.traces or is_launched())
        simulation.cleanup.callback(self._meter.close)
        if self._is_shown:
            show_case(simulation.stepper)
            if simulation.steps:
                say_pairs([("resuming", f"from t = {simulation.time:.6g}, step {simulation.steps}")])

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        if self._is_shown:
            show_step(self._meter, simulation)

    def report(self, simulation: Simulation, summary: Mapping[str, Any]) -> None:
        self._meter.close()
        if self._is_shown:
            say(ending_in_words(summary), "bold")
            say_pairs([*summary_facts(summary), *_files(simulation.folder, summary["status"])])
        for message in summary["warnings"]:
            simulation.notify(message)


def _files(folder: Path | None, status: str) -> Iterator[tuple[str, str]]:
    yield "files", f"{folder}/" if folder else "none, as the group 'results' was left out"
    if folder and status == "stopped":
        yield "to go on", f"igfw resume {shlex.quote(str(folder))}"
    for label, name in (("picture", run_files.PICTURE), ("last good", run_files.LAST_GOOD)):
        if folder and (folder / name).exists():
            yield label, str(folder / name)
