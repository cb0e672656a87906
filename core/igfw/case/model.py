"""The validated case."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import tomli_w

from igfw_plugins.equations.euler import Physics
from igfw_plugins.equations.fluids import Fluid, Mixture
from igfw_plugins.equations.relations import Gas
from igfw_plugins.exact.outdated import changed_problem

from ..errors import InputError, brief
from ..flags import given_flags
from ..interfaces.base import Plugin
from ..interfaces.boundary import Boundary
from ..interfaces.observer import Observer
from ..interfaces.source import Source as SourcePlugin
from ..registry.groups import groups
from ..schema import Scope, known_keys, spelling, under, within
from .boundaries import Boundaries
from .consistency import check_case, check_variable_names
from .constants import resolve_constants
from .domain import Domain, Solid
from .grid import Grid
from .overrides import as_settings, scaled_cells, with_settings
from .reading import locate, read_toml
from .scheme import Scheme
from .sections import Exact, Initial, Observers, Output, Scalar, Source, Time
from .tables import check_names, combined, naming_missing_groups, read_table

FORMAT_VERSION = 1
KEYS = (
    *("format_version", "title", "constants", "grid", "gas", "fluids", "scalars", "initial", "boundary", "solids"),
    *("source", "sources", "scheme", "time", "output", "observers", "exact"),
)
REQUIRED = ("grid", "initial", "boundary", "time")


class Case:
    """Everything that defines a run. The keyword arguments are the tables of a case file."""

    def __init__(self, **tables: Any) -> None:
        self._read(tables, "case", Path.cwd())

    @classmethod
    def load(cls, source: str | Path | Case, **changes: Any) -> Case:
        """Read a TOML file or a shipped case, with any of the changes that `replace` takes."""
        if isinstance(source, Case):
            return source.replace(**changes)
        if isinstance(source, Mapping):
            raise InputError("found the tables of a case; make a case of them first, with igfw.Case(**tables)")
        path = locate(source)
        return cls.from_tables(read_toml(path), path.stem, path.absolute().parent, **changes)

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any], name: str, folder: Path, **changes: Any) -> Case:
        """A case from parsed TOML, whose paths are relative to `folder`."""
        case, changes = cls.__new__(cls), changes | {"set": as_settings(changes.get("set"))}
        case._read(_changed(tables, **changes), name, folder)
        if changes.get("set") and case.exact.formulas():
            case._drop_outdated_exact(tables, changes["set"])
        return case

    def _drop_outdated_exact(self, before: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        """The expressions of `[exact]` were written for the problem in the file, and cannot know of a change to it."""
        touched = {spelling(key).partition(".")[0] for key in settings}
        if "exact" in touched or touched.isdisjoint(("gas", "source", "sources", "solids", "boundary", "initial")):
            return
        try:
            change = changed_problem(Case.from_tables(before, self.name, self.folder), self)
        except InputError:  # the settings complete the case
            return
        if change:
            self._read({key: table for key, table in self._tables.items() if key != "exact"}, self.name, self.folder)
            self.notes.append(f"no errors are given: [exact] is for another {change}. Set exact.rho and so on to match")

    def replace(self, **changes: Any) -> Case:
        """A copy with the scheme flags (`recon`, `flux`, ...), `cells` or `set={dotted key: value}` changed."""
        changed = self.from_tables(self._tables, self.name, self.folder, **changes)
        changed.notes[:0] = self.notes
        return changed

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any:
            """Each table that a plugin adds is an attribute."""

        def __setattr__(self, key: str, value: Any) -> None: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return Case.from_tables, (self._tables, self.name, self.folder), {"notes": self.notes}

    def __repr__(self) -> str:
        return f"<Case {self.title!r}: {self.grid.label} cells, {self.scheme}>"

    def _read(self, tables: Mapping[str, Any], name: str, folder: Path) -> None:
        self._tables = tables = known_keys(tables, KEYS)
        self.name, self.folder = name, folder
        self.notes: list[str] = []
        if (version := tables.get("format_version", FORMAT_VERSION)) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
            raise InputError(
                f"found {brief(version)}, but this igfw reads {FORMAT_VERSION}. Upgrade it", "format_version"
            )
        for key in REQUIRED:
            if key not in tables:
                raise InputError("is required, but missing. `igfw cases sod` prints a case to start from", key)
        self.title = str(tables.get("title") or name).encode(errors="replace").decode()  # a flag may hold stray bytes

        self.constants, self.grid = _constants_and_grid(tables)

        def section(key: str, model: Any) -> Any:
            with under(key):
                return model.read(tables.get(key, {}))

        with within(Scope(self.constants, self.grid.axes)):
            self.fluids: dict[str, Fluid] = _by_name(tables, "fluids", Fluid)
            self.scalars: dict[str, Scalar] = _by_name(tables, "scalars", Scalar)
            check_variable_names({"fluids": list(self.fluids), "scalars": list(self.scalars)})
            self.gas: Gas = section("gas", Gas)
        if self.fluids:
            self.gas = _mixture(self.fluids, self.gas)
        self.physics = Physics(self.grid.dimensions, self.gas, tuple(self.scalars))
        readable = (*self.physics.result_names, *["T"] * self.gas.is_ideal)
        with within(Scope(self.constants, self.grid.axes, readable)):
            self.initial: Initial = section("initial", Initial)
            self.boundary: Boundaries = section("boundary", Boundaries)
            self.solids: list[Solid] = _listed(tables, "solids", Solid.read)
            self.domain = Domain(self.grid, self.solids)
            check_names("solids", self.domain.solid_names)
            self.source: Source = section("source", Source)
            self.sources: list[SourcePlugin] = _listed(tables, "sources", SourcePlugin.choose)
            self.scheme: Scheme = section("scheme", Scheme)
            self.time: Time = section("time", Time)
            self.table_classes: list[Any] = sorted(
                [Output, Observers, *(t for _, t in groups().offers("igfw_tables"))], key=lambda table: table.rank
            )
            with naming_missing_groups():
                self.output = read_table(combined(tuple(t for t in self.table_classes if t.key == "output")), tables)
            self.observers: list[Observer] = read_table(Observers, tables)
            self.exact: Exact = section("exact", Exact)
        check_case(self)
        for table in self.table_classes:
            table.check_case(self)

    @property
    def fixed_dt(self) -> float | None:
        if self.time.dt is None:
            return None
        return float(
            self.time.dt(**{f"d{axis}": h for axis, h in zip(self.grid.axes, self.grid.least_spacing, strict=True)})
        )

    def names(self, key: str) -> bool:
        """Whether the case itself chooses this part of the scheme, and does not leave it to the default."""
        given = self._tables.get("scheme", {})
        return isinstance(given, Mapping) and key in map(spelling, given)

    @property
    def boundaries(self) -> list[Boundary]:
        """Those of the sides, and of the solids."""
        sides = [piece.boundary for _, pieces in self.boundary.sides() for piece in pieces]
        return sides + [solid.boundary for solid in self.solids]

    def is_periodic(self, axis: int) -> bool:
        return bool(getattr(self.boundary, f"{self.grid.axes[axis]}_low")[0].boundary.periodic)

    @property
    def is_closed(self) -> bool:
        """Whether no mass can enter or leave."""
        return (
            all(side.periodic or side.solid for side in self.boundaries)
            and self.source.mass is None
            and not self.sources
        )

    def plugins(self) -> list[Plugin]:
        """Every plugin that the case names, directly or through an option."""
        named = [plugin for key, plugin in self.scheme.plugins() if key not in self.scheme.unused or self.names(key)]
        named += [*self.sources, *(plugin for table in self.table_classes for plugin in table.plugins_in(self))]
        return [piece for plugin in (*named, *self.boundaries) for piece in plugin.parts()]

    def tables(self) -> dict[str, Any]:
        """The case with every default filled in. Expressions stay as written, so constants can still be changed."""
        tables: dict[str, Any] = {"format_version": FORMAT_VERSION, "title": self.title}
        tables["constants"] = {name: self.constants[name] for name in self._tables.get("constants", {})}
        for key in KEYS[3:]:
            tables[key] = _dumped(getattr(self, key))
        tables["scheme"] |= {key: _dumped(plugin) for key, plugin in self.scheme.plugins()}
        for key in self.scheme.unused:
            if not self.names(key):
                tables["scheme"].pop(key, None)
        tables["exact"] = {key: value for key, value in tables["exact"].items() if value is not False}
        if self.initial.file:
            tables["initial"]["file"] = (self.folder / self.initial.file).as_posix()
        tables["initial"], tables["scalars"] = _without_none(tables["initial"]), _without_none(tables["scalars"], True)
        return {
            key: _as_written(value, self._tables.get(key)) for key, value in tables.items() if value not in ({}, [])
        }

    def identity(self) -> str:
        """The same for cases that are the same, wherever their files lie."""
        tables = self.tables()
        tables["initial"] = {key: value for key, value in tables.get("initial", {}).items() if key != "file"}
        return json.dumps([tables, self.physics.conserved_names], sort_keys=True, default=str)

    def toml(self) -> str:
        return tomli_w.dumps(self.tables())


def _dumped(table: Any) -> Any:
    if isinstance(table, Mixture):
        return {"viscosity": table.usual_viscosity}
    if isinstance(table, dict):
        return {name: _dumped(item) for name, item in table.items()}
    return [*map(_dumped, table)] if isinstance(table, list) else table.model_dump(exclude_none=True)


def _without_none(table: dict[str, Any], keeps_empty: bool = False) -> dict[str, Any]:
    """Arrays and functions have no text."""
    kept = {key: _without_none(item) if isinstance(item, dict) else item for key, item in table.items()}
    return {key: item for key, item in kept.items() if item is not None and (keeps_empty or item != {})}


def _by_name(tables: Mapping[str, Any], key: str, model: Any) -> dict[str, Any]:
    if not isinstance(given := tables.get(key, {}), Mapping):
        raise InputError(f"found {brief(given)}; expected a table for each, as in [{key}.name]", key)
    found = {}
    for name, table in given.items():
        with under(f"{key}.{name}"):
            found[str(name)] = model.read(table)
    return found


def _listed(tables: Mapping[str, Any], key: str, read: Callable[[Any], Any]) -> list[Any]:
    given, found = tables.get(key, []), []
    for number, table in enumerate(given if isinstance(given, list | tuple) else [given]):
        with under(f"{key}.{number}" if key == "solids" else key):
            found.append(read(table))
    return found


def _mixture(fluids: Mapping[str, Fluid], gas: Gas) -> Gas:
    for key in sorted(gas.model_fields_set - {"viscosity"}):
        mend = "give each fluid its own" if key == "gamma" else "they have no temperature, and conduct no heat"
        raise InputError(f"cannot be given beside [fluids]: {mend}", f"gas.{key}")
    return cast(Gas, Mixture(tuple(fluids.items()), gas.viscosity))


def _constants_and_grid(tables: Mapping[str, Any]) -> tuple[dict[str, float], Grid]:
    gas = tables.get("gas", {})
    given = {spelling(key): value for key, value in (gas.items() if isinstance(gas, Mapping) else ())}
    gamma = gas.gamma if isinstance(gas, Gas) else given.get("gamma", Gas.model_fields["gamma"].default)
    constants = resolve_constants(tables.get("constants", {}), None if tables.get("fluids") else gamma)
    with within(Scope(constants)), under("grid"):
        return constants, Grid.read(tables.get("grid", {}))


def _changed(
    tables: Mapping[str, Any], cells: Any = None, set: Mapping[str, Any] | None = None, **scheme: Any
) -> dict[str, Any]:
    # The flags come first, so that `--set scheme.limiter.gate=..` reaches the limiter that `--limiter` names.
    flags = {f"scheme.{key}": value for key, value in given_flags(scheme).items()}
    tables = with_settings(with_settings(known_keys(tables, KEYS), flags), set or {})
    if cells is None:
        return tables
    counts = scaled_cells(cells, (1,))
    if len(counts) == 1:
        counts = scaled_cells(cells, _constants_and_grid(known_keys(tables, KEYS))[1].cells)
    return with_settings(tables, {"grid.cells": counts})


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
