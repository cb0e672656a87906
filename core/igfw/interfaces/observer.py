from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from pydantic import ConfigDict

from .base import Plugin
from .passes import Field


@dataclass
class Saved:
    """What observers keep in a checkpoint beside their `memory`, each under names of its own. It is provisional."""

    values: dict[str, Any] = field(default_factory=dict)
    """Anything that JSON can hold."""
    arrays: dict[str, tuple[tuple[str, ...], np.ndarray]] = field(default_factory=dict)
    """Each with the names of its dimensions."""
    fields: dict[str, tuple[Field, int]] = field(default_factory=dict)
    """A component of a field on the grid. Those that are entered during `restore` are filled from the checkpoint."""


class Observer(Plugin):
    """Watches a simulation. Write any of its methods; each run has a copy of its own, which may keep attributes."""

    model_config = ConfigDict(frozen=False, extra="allow")

    kind = "observer"
    priority: ClassVar[int] = 50
    """Observers are called in this order."""
    knows_ranks: ClassVar[bool] = False
    """Whether it works on each rank's own cells and keeps the ranks in step itself. If not, it sees the whole grid."""
    only_in_runs: ClassVar[bool] = False
    """Whether a bare `Simulation` calls only its `set_up`."""
    files: ClassVar[tuple[str, ...]] = ()
    """The names of the files that it writes in `simulation.folder`, so that `--overwrite` can remove them."""

    @property
    def memory(self) -> dict[str, Any]:
        """Numbers, text and lists that the checkpoint keeps, so that a resumed run finds them again."""
        return vars(self).setdefault("_memory", {})

    def start(self, simulation: Any) -> None:
        """Called before the first step, and again on resuming."""

    def step(self, simulation: Any) -> None:
        """Called after each step."""

    def observe(self, simulation: Any) -> Mapping[str, float] | None:
        """Called at each row of the history. What it returns are new columns."""
        return None

    def end(self, simulation: Any) -> Mapping[str, Any] | None:
        """Called after the last step, even if the run failed or was stopped. What it returns joins the summary."""
        return None

    # The methods from here on are provisional.

    def set_up(self, simulation: Any) -> None:
        """Refuse the case, or warn of it, before anything is compiled or written."""

    def next_time(self, simulation: Any) -> float:
        """The next time on which a step must end exactly. That step gets a row of the history and a checkpoint."""
        return math.inf

    def record(self, simulation: Any, row: Mapping[str, float]) -> None:
        """Called at the start and after each step, once all have observed. `row` is empty if none was due."""

    def save(self, simulation: Any, saved: Saved) -> None:
        """Add to the checkpoint that is about to be written."""

    def restore(self, simulation: Any, saved: Saved, before: Any) -> None:
        """Take back what `save` gave. `before` is the case as it was, without the changes made on resuming."""

    def report(self, simulation: Any, summary: Mapping[str, Any]) -> None:
        """Called last, when the summary is complete."""

    @classmethod
    def load(cls, result: Any) -> Any:
        """Read this observer's part of a stored run, which is then the `Result`'s attribute of its name."""
        return None
