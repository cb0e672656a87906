from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, runtime_checkable

import numpy as np
from pydantic import ConfigDict

from .base import Plugin
from .passes import Field

if TYPE_CHECKING:
    from ..case.model import Case
    from ..stepping.simulation import Simulation


class Turn(IntEnum):
    """Observers are called in this order. Within a turn they keep the order in which they were offered."""

    MEASURING = 20
    """Those that give the history its columns."""
    JUDGING = 30
    """Those that say whether the result can be trusted."""
    USERS = 50
    WRITING = 70
    """Those that write files of their own."""
    CHECKPOINT = 80
    DISPLAY = 90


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
    priority: ClassVar[int] = Turn.USERS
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

    def start(self, simulation: Simulation) -> None:
        """Called before the first step, and again on resuming."""

    def step(self, simulation: Simulation) -> None:
        """Called after each step."""

    def observe(self, simulation: Simulation) -> Mapping[str, float] | None:
        """Called at each row of the history. What it returns are new columns."""
        return None

    def end(self, simulation: Simulation) -> Mapping[str, Any] | None:
        """Called after the last step, even if the run failed or was stopped. What it returns joins the summary."""
        return None


# An observer may also follow any of these protocols, which are provisional.


class SetsUp(Protocol):
    def set_up(self, simulation: Simulation) -> None:
        """Refuse the case, warn of it or make runners, before anything is compiled or written."""


class HasLandings(Protocol):
    def next_time(self, simulation: Simulation) -> float:
        """Return the next time on which a step must end. That step gets a row of the history and a checkpoint."""


class Records(Protocol):
    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        """Called at the start and after each step, once all have observed. `row` is empty if none was due."""


class Reports(Protocol):
    def report(self, simulation: Simulation, summary: Mapping[str, Any]) -> None:
        """Called last, when the summary is complete."""


@runtime_checkable
class Checkpointed(Protocol):
    """The player of any `Role` may follow this one too."""

    def save(self, simulation: Simulation, saved: Saved) -> None:
        """Add to the checkpoint that is about to be written."""

    def restore(self, simulation: Simulation, saved: Saved, before: Case) -> None:
        """Take back what `save` gave. `before` is the case as it was, without the changes made on resuming."""


@runtime_checkable
class Loads(Protocol):
    @classmethod
    def load(cls, result: Any) -> Any:
        """Read this observer's part of a stored run, which is then the `Result`'s attribute of its name."""
