"""Writes a run's files. Every rank calls each method; the first does the writing."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import tomli_w

from igfw.case.grid import Slabs
from igfw.case.model import Case
from igfw.discretisation.ranks import Ranks
from igfw.files import write_whole
from igfw.registry.groups import provided
from igfw.stepping.stepper import Stepper
from igfw_plugins.initial.state import is_self_contained
from igfw_plugins.results import folder as names
from igfw_plugins.results import netcdf
from igfw_plugins.results.checkpoint import Checkpoint, fields_of
from igfw_plugins.results.summary import Summary


def case_text(case: Case) -> str:
    """The case as its folder keeps it. An initial state from outside the text is kept in a file beside it."""
    tables = case.tables()
    if not is_self_contained(case):
        tables["initial"] = {"file": names.INITIAL}
        for scalar in tables.get("scalars", {}).values():
            scalar.pop("initial", None)
    return tomli_w.dumps(tables)


class Recorder:
    def __init__(self, folder: Path, case: Case, ranks: Ranks) -> None:
        self.folder, self._case, self._ranks = folder, case, ranks
        self._attributes = netcdf.provenance(case, case_text(case))

    def initial_state(self, stepper: Stepper) -> None:
        if not is_self_contained(self._case):
            self._fields(self.folder / names.INITIAL, 0.0, self._case.physics.primitive_names, stepper.given_slabs())

    def case(self, record: Checkpoint) -> None:
        notes = [names.CASE_HEADER, *(f"# Changed {' '.join(change.split())}" for change in record.changes)]
        self._on_first_rank(
            lambda: write_whole(self.folder / names.CASE, "\n".join([*notes, self._attributes["case"]]))
        )

    def frame(self, stepper: Stepper, number: int) -> None:
        self._on_first_rank(lambda: (self.folder / names.FRAMES).mkdir(exist_ok=True))
        self._fields(names.frame_path(self.folder, number), stepper.progress.time, *stepper.result_slabs())

    def history(self, record: Checkpoint) -> None:
        self._on_first_rank(lambda: write_whole(self.folder / names.HISTORY, record.history.csv()))
        if record.probes:
            self._on_first_rank(lambda: write_whole(self.folder / names.PROBES, record.probes.csv()))

    def checkpoint(self, stepper: Stepper, record: Checkpoint) -> None:
        variables, own = fields_of(stepper)
        with self._ranks.collecting(own) as slabs:
            if self._ranks.rank == 0:
                record.write(self.folder / names.CHECKPOINT, self._case.grid, self._attributes, variables, slabs)

    def average(self, time: float, variables: Sequence[str], own: Slabs) -> None:
        self._fields(self.folder / names.AVERAGE, time, variables, own)

    def state(self, stepper: Stepper, name: str) -> None:
        self._fields(self.folder / name, stepper.progress.time, *stepper.result_slabs())

    def picture(self) -> None:
        def draw() -> None:
            try:
                picture = provided("igfw.provisional", "picture", [])
            except AttributeError:
                return
            write_whole(self.folder / names.PICTURE, picture(self._case, self.folder / names.FINAL))

        self._on_first_rank(draw)

    def summary(self, summary: Summary) -> None:
        self._on_first_rank(lambda: write_whole(self.folder / names.SUMMARY, json.dumps(summary, indent=2) + "\n"))

    def _fields(self, path: Path, time: float, variables: Sequence[str], own: Slabs) -> None:
        with self._ranks.collecting(own) as slabs:
            if self._ranks.rank == 0:
                with netcdf.creating(path, self._case.grid, variables, self._attributes) as file:
                    netcdf.store(file, time, variables, slabs)

    def _on_first_rank(self, action: Callable[[], object]) -> None:
        with self._ranks.together():
            if self._ranks.rank == 0:
                action()
