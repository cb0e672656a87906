"""The bar that a run shows in a notebook."""

from __future__ import annotations

from collections.abc import Mapping

from igfw import Simulation
from igfw.plugin import Observer
from igfw.provisional import Turn
from igfw_tools.support.notebook import NotebookMeter
from igfw_tools.support.progress import show_step


class NotebookProgress(Observer):
    name = "notebook"
    priority = Turn.DISPLAY
    knows_ranks = True

    def start(self, simulation: Simulation) -> None:
        self._meter = NotebookMeter()
        simulation.cleanup.callback(self._meter.close)

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        show_step(self._meter, simulation)
