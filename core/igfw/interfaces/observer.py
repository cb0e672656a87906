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
    """The values for an observer's `priority`. Observers are called in this order, and then in the order offered."""

    MEASURING = 20
    """Those that give the history its columns."""
    JUDGING = 30
    """Those that say whether the result can be trusted."""
    USERS = 50
    """The default."""
    WRITING = 70
    """Those that write files of their own."""
    CHECKPOINT = 80
    DISPLAY = 90


@dataclass
class Saved:
    """The contents that observers add to a checkpoint, beyond their `memory`. Each must use names of its own."""

    values: dict[str, Any] = field(default_factory=dict)
    """Anything that JSON can hold."""
    arrays: dict[str, tuple[tuple[str, ...], np.ndarray]] = field(default_factory=dict)
    """Arrays by name, each as a pair: the names of its dimensions, and its values."""
    fields: dict[str, tuple[Field, int]] = field(default_factory=dict)
    """Values on the grid by name, each as a field and the number of one component.

    A field that is entered here during `restore` is filled from the checkpoint.
    """


class Observer(Plugin):
    """The base class of a plugin that watches a simulation. Write any of `start`, `step`, `observe` and `end`.

    Each is given the `Simulation`, whose `state` holds the fields and whose `stop` ends the run. These methods are
    ordinary Python, and not formulas. Each run has its own copy of the observer, which may store attributes.
    """

    model_config = ConfigDict(frozen=False, extra="allow")

    kind = "observer"
    priority: ClassVar[int] = Turn.USERS
    """Its place in the order in which observers are called, lowest first. See `igfw.provisional.Turn`."""
    knows_ranks: ClassVar[bool] = False
    """Whether it handles parallel runs itself, seeing only its own rank's cells. If not, it sees the whole grid."""
    only_in_runs: ClassVar[bool] = False
    """Whether it watches only whole runs. A `Simulation` that is advanced by hand then calls only its `set_up`."""
    files: ClassVar[tuple[str, ...]] = ()
    """The names of the files that it writes in `simulation.folder`, so that `--overwrite` can remove them."""

    @property
    def memory(self) -> dict[str, Any]:
        """A dict for numbers, text and lists that must survive a resumed run. Other attributes are lost then."""
        return vars(self).setdefault("_memory", {})

    def start(self, simulation: Simulation) -> None:
        """Called before the first step, and again on resuming."""

    def step(self, simulation: Simulation) -> None:
        """Called after each step."""

    def observe(self, simulation: Simulation) -> Mapping[str, float] | None:
        """Called at each row of the history. Return a dict of numbers, which become further columns, or None."""
        return None

    def end(self, simulation: Simulation) -> Mapping[str, Any] | None:
        """Called after the last step, even if the run failed or stopped. Return entries for the summary, or None."""
        return None


# An observer may also follow any of these protocols, which are provisional.


class SetsUp(Protocol):
    """The protocol of an observer that checks or prepares something before the run starts."""

    def set_up(self, simulation: Simulation) -> None:
        """Refuse the case, warn of it or make runners, before anything is compiled or written."""


class HasLandings(Protocol):
    """The protocol of an observer that needs steps to end exactly at certain times."""

    def next_time(self, simulation: Simulation) -> float:
        """Return the next time on which a step must end. That step gets a row of the history and a checkpoint."""


class Records(Protocol):
    """The protocol of an observer that reads each finished row of the history."""

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        """Called at the start and after each step, after every `observe`. `row` is empty if no row was due."""


class Reports(Protocol):
    """The protocol of an observer that reads the finished summary of a run."""

    def report(self, simulation: Simulation, summary: Mapping[str, Any]) -> None:
        """Called last, when the summary is complete."""


@runtime_checkable
class Checkpointed(Protocol):
    """The protocol of an observer, or of a `Role`, that keeps arrays or fields in the checkpoint."""

    def save(self, simulation: Simulation, saved: Saved) -> None:
        """Add entries to `saved`, which is about to be written to the checkpoint."""

    def restore(self, simulation: Simulation, saved: Saved, before: Case) -> None:
        """Read back from `saved` what `save` put there. `before` is the case without the changes made on resuming."""


@runtime_checkable
class Loads(Protocol):
    """The protocol of an observer whose output can be read back through a run's `Result`."""

    @classmethod
    def load(cls, result: Any) -> Any:
        """Read and return this observer's output. It becomes the attribute of `result` that has the observer's name."""
