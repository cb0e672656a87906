"""The picture that a finished run leaves. The group `figures` draws it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import igfw.internals
from igfw import Simulation
from igfw.plugin import Observer
from igfw.provisional import Turn
from igfw_plugins.output.results.writer import Writer
from igfw_plugins.support.files import run_files


class Picture(Observer):
    """Writes final.png, a picture of the result."""

    name = "picture"
    priority = Turn.WRITING
    knows_ranks = True
    only_in_runs = True
    files = ("final.png",)

    def report(self, simulation: Simulation, summary: Mapping[str, Any]) -> None:
        folder = simulation.folder
        is_offered = "picture" in igfw.internals.__all__
        if folder and is_offered and summary["status"] == "done":  # only the first rank then imports matplotlib
            simulation.shared(Writer).text(
                self.files[0], lambda: igfw.internals.picture(simulation.case, folder / run_files.FINAL)
            )
