"""A run's outcome, from memory or from its folder."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from igfw import Case, InputError
from igfw.internals import MissingGroup, html_from_group, parse_toml, registry, upgraded_tables, user_path
from igfw.plugin import Observer
from igfw.provisional import Loads
from igfw_plugins.support.files import run_files

from . import netcdf
from .checkpoint import Checkpoint
from .summary import Summary, outline

if TYPE_CHECKING:
    import xarray

NO_BOUNDARIES = (
    "a boundary plugin of the run is not at hand, so its sides are taken to be open, and values beside them may be "
    "wrong. Name its file with --plugin"
)


class Result:
    """The results of a run, as `igfw.run`, `igfw.resume` and `igfw.open` return them.

    - `summary`: a dict with the run's `status`, `time` and `steps`, and its `errors` if it has an exact solution.
    - `final`: the last state, as an xarray Dataset.
    - `history`: the means over the domain as the run went on, as a pandas DataFrame.
    - `frames`, `probes` and `average`: the stored frames, the values at the probes, and the time averages, if the case
      asks for them.
    - `case`: the `Case` that was run.
    - `folder`: the folder of the files, or None if the run was kept in memory.

    Files are read on first use, and are never held open. If the run has been resumed or overwritten by then, that
    raises an `InputError`, as the files are no longer this result's.
    """

    def __init__(self, summary: Summary, folder: Path | None) -> None:
        self.summary = summary
        self.folder = folder
        self._summary_file = _summary_file_in(folder)

    def check_folder(self) -> None:
        """Raise an `InputError` if the folder no longer holds this result. A run that is still going may change it."""
        if self._summary_file and _summary_file_in(self.folder) != self._summary_file:
            raise InputError(
                f"{self.folder} no longer holds this result, as its run has since been resumed, overwritten or moved. "
                "Use igfw.open for what it holds now. To keep several results, give each run a folder of its own"
            )

    def __repr__(self) -> str:
        return f"<Result: {self.summary['status']} at t = {self.summary['time']:g} after {self.summary['steps']} steps>"

    def _repr_html_(self) -> str | None:
        """A notebook shows this, if a group offers it."""
        return html_from_group("result_html", self)

    def __getattr__(self, name: str) -> Any:
        """The part that the observer of this name has left."""
        found = (
            []
            if name.startswith("_")
            else registry().matches("observer", f"igfw.{name}") or registry().matches("observer", name)
        )
        if not (found and issubclass(found[0].plugin, Loads)):
            reason = registry().why_missing(lambda plugin: (plugin.kind, plugin.name) == ("observer", name))
            raise MissingGroup(f"a result's {name} {reason}") if reason else AttributeError(f"a Result has no {name!r}")
        self.check_folder()
        return vars(self).setdefault(name, found[0].plugin.load(self))

    def __dir__(self) -> list[str]:
        observers = (entry.plugin for entry in registry().entries if issubclass(entry.plugin, Observer))
        return [*super().__dir__(), *(observer.name for observer in observers if issubclass(observer, Loads))]

    @cached_property
    def case(self) -> Case:
        """The case as it was run. Any plugins that it names must be installed or loaded."""
        text = self.final.attrs["case"]
        return Case.from_stored(parse_toml(text, "the stored case"), self._path.name, self._path)

    @cached_property
    def final(self) -> xarray.Dataset:
        """The state at the end, as an xarray Dataset. For a run that did not finish, it is the last good state."""
        self.check_folder()
        for name in (run_files.FINAL, run_files.LAST_GOOD):
            if (self._path / name).exists():
                return load_frame(self._path / name)
        return _primitive_state(load_frame(self._path / run_files.CHECKPOINT), self._path)

    @property
    def _path(self) -> Path:
        assert self.folder is not None, "a result in memory has all its parts set"
        return self.folder


def _summary_file_in(folder: Path | None) -> bytes:
    """A run writes its summary last, and no two runs write the same one."""
    try:
        return (folder / run_files.SUMMARY).read_bytes() if folder else b""
    except OSError:
        return b""


def folder_of(run: Result | str | Path) -> Path:
    """The folder of a result, or else the path that is given."""
    if not isinstance(run, Result):
        return user_path(run)
    if run.folder is None:
        raise InputError('this result has no folder, as it was kept in memory. Run it again with out="FOLDER"')
    return run.folder


def open(folder: Result | str | Path) -> Result:
    """Return the `Result` of the run in `folder`. A `Result` is returned as it is.

    A run that is still going, or was killed, gives its last checkpoint, with the status "stopped". Raises `InputError`
    if the folder holds no run.
    """
    if isinstance(folder, Result):
        return folder
    if not isinstance(folder, str | os.PathLike):
        raise InputError(
            f"found a {type(folder).__name__}; expected a Result, as igfw.run gives, or the folder of a run. "
            "A Simulation's state and a result's fields are xarray objects, with their own .plot() and .to_dataframe()"
        )
    folder = user_path(Path(folder))
    try:
        summary = json.loads((folder / run_files.SUMMARY).read_bytes())
        netcdf.check_version(summary["format_version"], folder / run_files.SUMMARY)
    except (OSError, json.JSONDecodeError, KeyError, TypeError):
        if not (folder / run_files.CHECKPOINT).is_file():
            raise InputError(
                f"{folder} holds no run: it has no {run_files.SUMMARY} and no {run_files.CHECKPOINT}"
            ) from None
        summary = outline(Checkpoint.read(folder / run_files.CHECKPOINT).progress, "stopped")
    return Result(summary, folder.absolute())


def load_frame(path: Path) -> xarray.Dataset:
    with opened_frame(path) as dataset:
        return dataset.load()


@contextmanager
def opened_frame(path: Path) -> Iterator[xarray.Dataset]:
    """Its values are read when they are asked for."""
    import xarray

    with netcdf.reading(path), xarray.open_dataset(path.absolute(), engine="netcdf4") as dataset:
        yield dataset.isel(time=0)


def solver_tables(text: str) -> dict[str, Any]:
    """A stored case without its observers, its output and any preset. Nothing done to a stored state needs those."""
    tables = parse_toml(text, "the stored case")
    unwanted = ["output", "observers"]
    if "preset" in tables["initial"]:  # any file will do in its place
        tables["initial"] = {"file": run_files.FINAL}
        unwanted = [*unwanted, "exact"]
    return {key: table for key, table in tables.items() if key not in unwanted}


def bare_case(text: str, folder: Path) -> Case:
    """A stored case without the plugins that it names, which may not be at hand. Its gas and its domain are whole.

    So are its boundaries, if their plugins are at hand. Otherwise the sides are open, and its notes say so.
    """
    tables = solver_tables(text)
    unwanted = ["scheme", "sources", *(["exact"] if tables.get("sources") else [])]
    tables = {key: table for key, table in upgraded_tables(tables).items() if key not in unwanted}
    with suppress(InputError):
        return Case.from_stored(tables, "", folder)
    stored = {axis: tables["boundary"][f"{axis}_low"] for axis in "xyz" if axis in tables["grid"]}
    sides = {axis: "periodic" if side == {"name": "periodic"} else "outflow" for axis, side in stored.items()}
    solids = [{key: value for key, value in solid.items() if key != "boundary"} for solid in tables.get("solids", ())]
    case = Case.from_stored(tables | {"boundary": sides} | ({"solids": solids} if solids else {}), "", folder)
    case.notes.append(NO_BOUNDARIES)
    return case


def _primitive_state(stored: xarray.Dataset, folder: Path) -> xarray.Dataset:
    import xarray

    case = bare_case(stored.attrs["case"], folder)
    like = stored[case.physics.conserved_names[0]]
    whole = case.grid.whole()
    physics = case.physics
    state = physics.state_from(stored[name].values.reshape(whole.shape) for name in physics.conserved_names)
    results = {name: np.broadcast_to(values, whole.shape) for name, values in physics.results(state).items()}
    variables = {
        name: (like.dims, whole.in_result_axes(case.mesh.filled(whole, values, np.nan)))
        for name, values in results.items()
    }
    return xarray.Dataset(variables, like.coords, stored.attrs)


def first_variable(state: xarray.Dataset) -> xarray.DataArray:
    """The density; or what takes its place in rankings and pictures, for other equations."""
    return state[next(iter(state))]
