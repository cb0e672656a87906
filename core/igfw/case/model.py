"""The validated case."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import tomli_w

from ..context import holding
from ..errors import InputError
from ..flags import FLAGS, given_flags
from ..interfaces.base import Plugin
from ..interfaces.boundary import Boundary
from ..interfaces.equations import Equations
from ..interfaces.observer import Observer
from ..registry.groups import groups, html_from_group
from ..schema import Scope, known_keys, spelling, within
from .boundaries import Boundaries
from .constants import resolve_constants
from .formats import FORMAT_VERSION, upgraded, version_of
from .grid import Grid
from .limits import is_stored_case, reading_stored_case
from .mesh import Mesh
from .overrides import as_settings, dotted, scaled_cells, with_settings
from .reading import locate, read_toml
from .scheme import Scheme, parts_brought_by
from .sections import EquationsTable, Observers, Output, Time
from .tables import AFTER_PHYSICS, CaseTable, combined, naming_missing_groups, read_table

T = TypeVar("T", bound=CaseTable)

_OWN_TABLES = (Grid, EquationsTable, Boundaries, Scheme, Time, Output, Observers)


class Case:
    """One problem to solve: its grid, gas, initial state, boundaries, scheme and end time.

    `Case.load` reads one from a file. To build one in Python, give each table of a case file as a keyword argument that
    holds a dict. `grid`, `initial`, `boundary` and `time` are required. The case is validated at once, and a mistake
    raises an `InputError` that names the key.

    Each table becomes an attribute, as in `case.grid.cells` and `case.time.end`. To change a case, make a copy with
    `replace`.
    """

    grid: Grid
    equations: Equations
    boundary: Boundaries
    scheme: Scheme
    time: Time
    output: Output
    observers: list[Observer]
    _is_stored = False

    def __init__(self, **tables: Any) -> None:
        self._read(tables, "case", Path.cwd())

    @classmethod
    def load(cls, source: str | Path | Case, **changes: Any) -> Case:
        """Read a case, and return it with any changes applied.

        `source` is the path of a TOML file, a name that `igfw cases` lists, or another `Case`. The keyword arguments
        are those of `replace`, as in `Case.load("sod", recon="teno5", cells=400)`.
        """
        if isinstance(source, Case):
            return source.replace(**changes)
        if isinstance(source, Mapping):
            raise InputError("found the tables of a case; make a case of them first, with igfw.Case(**tables)")
        path = locate(source)
        return cls.from_tables(read_toml(path), path.stem, path.absolute().parent, **changes)

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any], name: str, folder: Path, **changes: Any) -> Case:
        """Make a case from a dict of tables, as `tomllib` returns it.

        `name` stands in for the name of a file, and is the default title. Paths in the tables are relative to `folder`.
        The keyword arguments are those of `replace`.
        """
        case = cls.__new__(cls)
        changes = changes | {"set": as_settings(changes.get("set"))}
        case._is_stored = is_stored_case()
        case._read(_changed(tables, folder, **changes), name, folder)
        if changes["set"]:
            for table in case.table_classes:
                if note := table.outdated(case, lambda: cls.from_tables(tables, name, folder), changes["set"]):
                    kept = {key: content for key, content in case._tables.items() if key != table.key}
                    case._read(kept, name, folder)
                    case.notes.append(note)
        return case

    @classmethod
    def from_stored(cls, tables: Mapping[str, Any], name: str, folder: Path) -> Case:
        """Make the case of a stored run, as `from_tables` does, but exempt from limits that later releases added."""
        with suppress(InputError):
            return cls.from_tables(tables, name, folder)
        with holding(reading_stored_case, True):
            return cls.from_tables(tables, name, folder)

    def replace(self, **changes: Any) -> Case:
        """Return a changed copy of the case. The keyword arguments match the flags of `igfw run`.

        - `recon`, `limiter`, `flux`, `integrator`, `correction`, `convection`, `filter`, `viscous`, `detector`: a part
          of the scheme. Give a name with any options, such as `"muscl:slope=minmod"`, a dict with `name` and options, a
          plugin class or an instance.
        - `cells`: the number of cells along each axis, as in `(400, 200)` or `"400x200"`. A single number sets x, and
          the other axes keep their proportion to it.
        - `set`: new values by dotted key, as in `{"time.end": 0.1}`. The value None removes a key.
        """
        with holding(reading_stored_case, self._is_stored):
            changed = self.from_tables(self._tables, self.name, self.folder, **changes)
        changed.notes[:0] = self.notes
        return changed

    def __reduce__(self) -> tuple[Any, ...]:
        read = Case.from_stored if self._is_stored else Case.from_tables
        return read, (self._tables, self.name, self.folder), {"notes": self.notes}

    def __repr__(self) -> str:
        return f"<Case {self.title!r}: {self.grid.label} cells, {self.scheme}>"

    def _repr_html_(self) -> str | None:
        """A notebook shows this, if a group offers it."""
        return html_from_group("case_html", self)

    def _read(self, tables: Mapping[str, Any], name: str, folder: Path) -> None:
        self.name = name
        self.folder = folder
        self.table_classes = _table_classes()
        self.notes = list[str]()
        with naming_missing_groups():
            self._tables = tables = upgraded(_spelled(tables), self.table_classes)
            for table in self.table_classes:
                if table.is_required and table.key not in tables:
                    problem = "is required, but missing. `igfw cases sod` prints a case to start from"
                    raise InputError(problem, table.key)
            self.title = str(tables.get("title") or name).encode(errors="replace").decode()  # flags may hold any bytes
            known, self.grid = _constants_and_grid(tables, folder)
            self.constants = {name: value for name, value in known.items() if not callable(value)}
            self._read_tables(range(1, AFTER_PHYSICS), Scope(known, self.grid.axes, folder=folder))
            self.physics = self.equations.physics_of(self)
            self.equations = self.gas = self.physics.gas
            variables = self.physics.readable_names
            with_physics = Scope(known, self.grid.axes, variables, self.physics, folder)
            self._read_tables(range(AFTER_PHYSICS, sys.maxsize), with_physics)
        vars(self).pop("mesh", None)  # a case may be read twice
        self.amendments: dict[str, str] = {}
        for table in self.table_classes:
            self.amendments |= table.amend_case(self)
        for table in self.table_classes:
            table.check_case(self)

    def _read_tables(self, ranks: range, names: Scope) -> None:
        with within(names):
            for key, model in _models().items():
                if min(table.rank for table in self.table_classes if table.key == key) in ranks:
                    setattr(self, model.attribute or key, read_table(model, self._tables))

    @cached_property
    def mesh(self) -> Mesh:
        """The volumes of the cells and the areas of their faces. It is made on first use, which can take a while."""
        return Mesh(self.grid, groups().gathered("igfw_mesh", case=self))

    def table(self, kind: type[T]) -> T:
        """Return the table that holds the keys of the `CaseTable` class `kind`, typed as that class."""
        return cast(T, getattr(self, kind.attribute or kind.key))

    def named(self, kind: type[T]) -> dict[str, T]:
        """Return the tables `[key.NAME]` of the `CaseTable` class `kind`, as a dict by name."""
        return cast(dict[str, T], self.table(kind))

    def listed(self, kind: type[T]) -> list[T]:
        """Return the tables `[[key]]` of the `CaseTable` class `kind`, as a list."""
        return cast(list[T], self.table(kind))

    @property
    def fixed_dt(self) -> float | None:
        """The time step that `time.dt` fixes, or None if the CFL number sets the step."""
        if self.time.dt is None:
            return None
        return float(
            self.time.dt(**{f"d{axis}": h for axis, h in zip(self.grid.axes, self.grid.least_spacing, strict=True)})
        )

    def names(self, key: str) -> bool:
        """Return whether the case chooses a part of the scheme, such as `"flux"`, and does not use the default."""
        given = self._tables.get("scheme", {})
        return isinstance(given, Mapping) and key in map(spelling, given)

    def written(self, key: str) -> Any:
        """Return the table `key` as it was given, with no defaults filled in, or None if it was not given."""
        return self._tables.get(key)

    def is_periodic(self, axis: int) -> bool:
        """Return whether the grid is periodic along an axis, which is 0, 1 or 2 for x, y or z."""
        return bool(getattr(self.boundary, f"{self.grid.axes[axis]}_low")[0].boundary.periodic)

    @property
    def boundaries(self) -> list[Boundary]:
        """The boundary plugins of the box's sides, and of any walls inside the box."""
        named = (plugin for table in self.table_classes for plugin in table.plugins_in(self))
        return [plugin for plugin in named if isinstance(plugin, Boundary)]

    def plugins(self) -> list[Plugin]:
        """Return every plugin that the case names, directly or through another plugin's option."""
        return [piece for table in self.table_classes for plugin in table.plugins_in(self) for piece in plugin.parts()]

    def tables(self) -> dict[str, Any]:
        """Return the case as a dict of tables, with every default filled in.

        Expressions stay as they were written, so a change to a constant still takes effect.
        """
        tables: dict[str, Any] = {"format_version": FORMAT_VERSION, "title": self.title}
        tables["constants"] = {name: self.constants[name] for name in self._tables.get("constants", {})}
        with within(Scope(folder=self.folder)):
            tables |= {key: model.dump(getattr(self, model.attribute or key)) for key, model in _models().items()}
        tables["scheme"] |= {key: CaseTable.dump(plugin) for key, plugin in self.scheme.plugins()}
        # What was turned off must stay so, though the convection may have a default for it.
        tables["scheme"] |= {key: "none" for key, part in self.scheme if part is None and self.names(key)}
        for key in self.scheme.unused:
            if not self.names(key):
                tables["scheme"].pop(key, None)
        return {
            key: _as_written(value, self._tables.get(key)) for key, value in tables.items() if value not in ({}, [])
        }

    def toml(self) -> str:
        """Return the text of a case file for this case, with every default filled in."""
        return tomli_w.dumps(self.tables())


def upgraded_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A case's tables in the newest format."""
    return upgraded(_spelled(tables), _table_classes())


def _table_classes() -> list[type[CaseTable]]:
    return sorted([*_OWN_TABLES, *(table for _, table in groups().offers("igfw_tables"))], key=lambda table: table.rank)


def _models() -> dict[str, type[CaseTable]]:
    classes = _table_classes()
    return {table.key: combined(tuple(other for other in classes if other.key == table.key)) for table in classes}


def _spelled(tables: Mapping[str, Any]) -> dict[str, Any]:
    with naming_missing_groups():
        return known_keys(tables, ["format_version", "title", "constants", *(table.key for table in _table_classes())])


def _constants_and_grid(tables: Mapping[str, Any], folder: Path) -> tuple[dict[str, Any], Any]:
    others = {name: given for table in _table_classes() for name, given in table.constants(tables).items()}
    with within(Scope(folder=folder)):
        added = {
            f"{name}()": function for table in _table_classes() for name, function in table.functions(tables).items()
        }
    constants = resolve_constants(tables.get("constants", {}), others, added)
    with within(Scope(constants)), naming_missing_groups():
        return constants, read_table(_models()["grid"], tables)


def _changed(
    tables: Mapping[str, Any], folder: Path, cells: Any = None, set: Mapping[str, Any] | None = None, **scheme: Any
) -> dict[str, Any]:
    flags = {f"scheme.{key}": value for key, value in given_flags(scheme).items()}
    classes = _table_classes()
    settings = {_in_full(key, classes): value for key, value in dotted(set or {}).items()}
    # The file is upgraded first, so that the changes have today's meaning. If they set format_version = 1, they have
    # that format's: a convection then displaces no part, and reading the result upgrades it again.
    tables = upgraded(_spelled(tables), classes)
    if version_of(settings) > 1:
        tables = with_settings(tables, _displaced_parts(flags | settings), classes)
    # The flags come first, so that `--set scheme.limiter.gate=..` reaches the limiter that `--limiter` names.
    tables = with_settings(with_settings(tables, flags, classes), settings, classes)
    if cells is None:
        return tables
    counts = scaled_cells(cells, (1,))
    if len(counts) == 1:
        counts = scaled_cells(cells, _constants_and_grid(_spelled(tables), folder)[1].cells)
    return with_settings(tables, {"grid.cells": counts}, classes)


def _in_full(key: str, classes: list[Any]) -> str:
    """A key may start at a part of the scheme, as `recon.power` does, unless a table has that name."""
    first = spelling(key).partition(".")[0]
    return f"scheme.{key}" if first in FLAGS and all(table.key != first for table in classes) else key


def _displaced_parts(changes: Mapping[str, Any]) -> dict[str, None]:
    """Settings that remove a file's parts, where the changes name a convection that brings its own."""
    keys = ("scheme.convection", "scheme.convection.name")
    choices = [choice for key, choice in changes.items() if spelling(key) in keys]
    return {f"scheme.{part}": None for part in parts_brought_by(choices[-1])} if choices else {}


def _as_written(resolved: Any, written: Any) -> Any:
    if isinstance(resolved, dict):
        written = written if isinstance(written, Mapping) else {}
        by_spelling = {spelling(key): value for key, value in written.items()}
        return {key: _as_written(v, written.get(key, by_spelling.get(spelling(key)))) for key, v in resolved.items()}
    if isinstance(resolved, list | tuple):
        if not isinstance(written, list | tuple) or len(written) != len(resolved):
            written = [None] * len(resolved)
        return [_as_written(*pair) for pair in zip(resolved, written, strict=True)]
    is_number = isinstance(resolved, int | float) and not isinstance(resolved, bool)
    names_something = isinstance(written, str) and re.search(r"\b[^\W\d]", written)
    return written if is_number and names_something else resolved
