"""Writes a run's files. Every rank calls each method, and the first does the writing."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import tomli_w

from igfw import Case, PluginError, Simulation
from igfw.internals import Slabs
from igfw.plugin import Format
from igfw_plugins.physics.initial.state import is_self_contained
from igfw_plugins.support.files import run_files
from igfw_plugins.support.files.writing import HeldOpen, write_whole

from . import folder as names
from . import netcdf
from .conversion import with_faces, write_as, write_series
from .derived import output_of
from .result import opened_frame
from .table import extra_formats


def case_text(case: Case, lists_frames: bool = True) -> str:
    """The case as its folder keeps it. An initial state from outside the text is kept in a file beside it."""
    tables = case.tables()
    if not is_self_contained(case):
        tables["initial"] = {"file": run_files.INITIAL}
        for scalar in tables.get("scalars", {}).values():
            scalar.pop("initial", None)
    if not lists_frames:
        tables.get("output", {}).pop("times", None)
    return tomli_w.dumps(tables)


class Writer:
    """Observers get it from `simulation.shared(Writer)`, in a run that has a folder."""

    def __init__(self, simulation: Simulation) -> None:
        assert simulation.folder is not None
        self._simulation = simulation
        self._folder = simulation.folder
        self._ranks = simulation.ranks
        self.attributes = netcdf.provenance(simulation.case, case_text(simulation.case))
        # If each frame listed the times of all, the frames' bytes would grow as the square of their number.
        self._frame_attributes = self.attributes | {"case": case_text(simulation.case, lists_frames=False)}
        self._times: dict[Path, float] = {}
        self._held_open: set[str] = set()

    def text(self, name: str, content: Callable[[], str | bytes]) -> None:
        self.on_first_rank(lambda: write_whole(self._folder / name, content()))

    def fields(self, path: Path, time: float, variables: Sequence[str], local_slabs: Slabs) -> None:
        with self._ranks.collecting(local_slabs) as slabs:
            if self._ranks.rank == 0:
                path.parent.mkdir(exist_ok=True)
                attributes = (
                    self._frame_attributes if path.parent == self._folder / run_files.FRAMES else self.attributes
                )
                with netcdf.creating(path, self._simulation.case.grid, variables, attributes) as file:
                    netcdf.store(file, time, variables, slabs)

    def state(self, path: Path) -> None:
        """Write the present state as NetCDF, and beside that in each of the case's other formats."""
        self.fields(path, self._simulation.time, *self._simulation.shared(output_of).frame())
        if formats := extra_formats(self._simulation.case):
            self._through_formats(lambda: self._convert(path, formats))

    def series(self) -> None:
        """Write each format's index of the states that are in the folder."""
        formats = [file_format for file_format in extra_formats(self._simulation.case) if file_format.series_suffix]
        if formats:
            self._through_formats(lambda: self._index(formats))

    def on_first_rank(self, action: Callable[[], object]) -> None:
        with self._ranks.together():
            if self._ranks.rank == 0:
                action()

    @contextmanager
    def unless_held_open(self) -> Iterator[None]:
        """For a file that the run will write again anyway. A spreadsheet that shows it must not end the run."""
        try:
            yield
        except HeldOpen as error:
            if str(error.strerror) not in self._held_open:
                self._held_open.add(str(error.strerror))
                self._simulation.notify(f"{error.strerror}, so it is not up to date. Close it before the run ends")

    def _convert(self, path: Path, formats: Sequence[Format]) -> None:
        for file_format in formats:
            with opened_frame(path) as dataset:
                # On several ranks it may not fit, so it is read only as far as the format asks for it.
                dataset = with_faces(dataset.load() if self._ranks.size == 1 else dataset, self._simulation.case.grid)
                write_as(file_format, dataset, path.with_suffix(file_format.suffix))

    def _through_formats(self, action: Callable[[], object]) -> None:
        try:
            self.on_first_rank(action)
        except PluginError as error:  # the NetCDF files are whole, so the run can be ended in good order
            self._simulation.events.failure = self._simulation.events.failure or error

    def _index(self, formats: Sequence[Format]) -> None:
        endings = [path for name in (run_files.FINAL, run_files.LAST_GOOD) if (path := self._folder / name).exists()]
        paths = [*names.frame_paths(self._folder), *endings]
        self._times |= {path: netcdf.time_of(path) for path in paths if path not in self._times}
        for file_format in formats:
            files: dict[float, str] = {}
            for path in paths:
                converted = path.with_suffix(file_format.suffix)
                if converted.exists():  # a format may have been added on resuming
                    files.setdefault(self._times[path], converted.relative_to(self._folder).as_posix())
            if files:
                index_path = self._folder / f"{names.SERIES}{file_format.series_suffix}"
                write_series(file_format, list(files.items()), index_path)
