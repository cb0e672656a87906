"""From the name of a plugin to its class, wherever that came from."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..defaults import PACKAGE
from ..errors import InputError, PluginError, unknown
from ..schema import spelling
from ..tracebacks import explain
from .groups import Group, Groups, groups
from .named import Named

KINDS = (
    "convection",
    "gradient",
    "recon",
    "limiter",
    "flux",
    "integrator",
    "correction",
    "boundary",
    "viscous",
    "sensor",
    "filter",
    "detector",
    "source",
    "quantity",
    "equations",
    "eos",
    "initial",
    "observer",
    "format",
    "engine",
)
PYTHON = "registered from Python"
P = TypeVar("P", bound=type[Named])


@dataclass(frozen=True)
class Entry:
    """A plugin class and where it came from. A file or the running program has no version."""

    plugin: type[Any]
    package: str
    version: str = ""

    @property
    def origin(self) -> str:
        return f"{self.package} {self.version}".strip()

    @property
    def is_built_in(self) -> bool:
        """A built-in gives way to a user's plugin of the same name."""
        return self.package == PACKAGE


class Deferred(NamedTuple):
    """A module of plugins that is imported only when one of them is needed, which keeps igfw quick to start.

    The hook `igfw_plugins` may return it in place of classes. `module` is the module's dotted name, and `names` lists
    the names of the plugins that it defines.
    """

    module: str
    names: Collection[str]


class Registry:
    def __init__(self, loaded: Groups) -> None:
        self.groups = loaded
        self._deferred = dict[str, tuple[Group, Deferred]]()
        self.loaded: list[Entry] = []
        self.files: dict[Path, bytes] = {}
        """The text of each file that plugins have been loaded from."""
        offers = loaded.offers("igfw_plugins")
        for group in loaded:
            self._take(group, [offer for giver, offer in offers if giver is group])
            if not loaded.implements(group, "igfw_plugins"):
                self._take_from(group, group.source)

    @property
    def entries(self) -> list[Entry]:
        """Every plugin, for which all modules must be imported."""
        return self._with(None)

    def add(self, plugin: type[Named], package: str = PYTHON, version: str = "") -> None:
        if not (isinstance(plugin, type) and issubclass(plugin, Named)):
            raise PluginError(f"{plugin!r} is not a plugin class")
        plugin.verify()
        # Running a notebook's cell again replaces what it registered.
        if package == PYTHON and (replaced := self.matches(plugin.kind, plugin.name)):
            self.loaded = [entry for entry in self.loaded if not (entry in replaced and entry.package == PYTHON)]
        if all(entry.plugin is not plugin for entry in self.loaded):
            self.loaded.append(Entry(plugin, package, version))

    def adopt(self, plugin: type[Named]) -> None:
        """Register a class that a program has passed in directly."""
        if not self._entries_of(plugin):
            self.add(plugin)
        self.find(plugin.kind, self.name_of(plugin))

    def names(self, kind: str) -> list[str]:
        return sorted({entry.plugin.name for entry in self.entries if entry.plugin.kind == kind})

    def entry(self, kind: str, name: str) -> Entry:
        matches = self.matches(kind, name)
        if len(matches) > 1:
            origins = " and ".join(entry.origin for entry in matches)
            raise InputError(f"two plugins of kind {kind} are called {name!r}: from {origins}. Remove or rename one")
        if not matches:
            wanted = kind, spelling(name).removeprefix(f"{PACKAGE}.")
            if reason := self.why_missing(lambda plugin: (plugin.kind, plugin.name) == wanted):
                raise InputError(f"the {kind} {wanted[1]!r} {reason}")
            elsewhere = [other for other in KINDS if self.matches(other, name)]
            notes = [f"{name!r} is a plugin of kind {other}" for other in elsewhere] + self.groups.failures
            raise InputError("\n".join([unknown(kind, name, self.names(kind)), *notes]))
        return matches[0]

    def why_missing(self, is_wanted: Callable[[Any], bool]) -> str:
        """Name the group that was left out, if one of its plugin classes is the one wanted."""
        return self.groups.why_missing("igfw_plugins", lambda offer: any(map(is_wanted, classes_in(offer))))

    def find(self, kind: str, name: str) -> type[Any]:
        return self.entry(kind, name).plugin

    def matches(self, kind: str, name: str) -> list[Entry]:
        """The plugins that a name stands for. `igfw.NAME` is a built-in, whoever else has that name."""
        found = self.called(kind, name)
        if not found and spelling(name).startswith(f"{PACKAGE}."):
            return [entry for entry in self.called(kind, name.partition(".")[2]) if entry.package == PACKAGE]
        return [entry for entry in found if not entry.is_built_in] or found

    def entry_of(self, plugin: type[Any]) -> Entry:
        return next(iter(self._entries_of(plugin)), None) or self.entry(plugin.kind, plugin.name)

    def is_built_in(self, plugin: type[Any]) -> bool:
        return any(entry.package == PACKAGE for entry in self._entries_of(plugin))

    def name_of(self, plugin: type[Any]) -> str:
        """The name that finds this class."""
        is_hidden = self.is_built_in(plugin) and self.entry_of(plugin) not in self.matches(plugin.kind, plugin.name)
        return f"{PACKAGE}.{plugin.name}" if is_hidden else str(plugin.name)

    def called(self, kind: str, name: str) -> list[Entry]:
        return [
            entry
            for entry in self._with(name)
            if entry.plugin.kind == kind and spelling(name) in map(spelling, (entry.plugin.name, *entry.plugin.aliases))
        ]

    def _entries_of(self, plugin: type[Any]) -> list[Entry]:
        return [entry for entry in self._with(getattr(plugin, "name", "")) if entry.plugin is plugin]

    def _with(self, name: str | None) -> list[Entry]:
        """The entries, once the modules that may define this name, or any name, have been imported."""
        for group, offer in list(self._deferred.values()):
            if name is None or spelling(str(name)) in offer.names:
                self._take_from(group, offer)
                self._deferred.pop(offer.module, None)
        return self.loaded

    def _take_from(self, group: Group, source: Any) -> None:
        try:
            self._take(group, classes_in(source))
        except (Exception, SystemExit) as error:
            self.groups.report(f"package {group.package} failed to load: {explain(error)}")

    def _take(self, group: Group, offered: list[Any]) -> None:
        for offer in offered:
            if isinstance(offer, Deferred):
                self._deferred[offer.module] = group, offer._replace(names=frozenset(map(spelling, offer.names)))
        for plugin in offered:
            if not isinstance(plugin, Deferred):
                try:
                    self.add(plugin, group.package, group.version)
                except PluginError as error:
                    self.groups.report(f"a plugin of package {group.package} was left out: {error}")


def classes_in(source: Any) -> list[Any]:
    """The named plugins that a module defines."""
    if isinstance(source, type | Deferred):
        return classes_in(import_module(source.module)) if isinstance(source, Deferred) else [source]
    classes = [
        value
        for value in vars(source).values()
        if isinstance(value, type) and issubclass(value, Named)
        if f"{value.__module__}.".startswith(f"{source.__name__}.")
    ]
    return [cls for cls in dict.fromkeys(classes) if "name" in vars(cls) or "name" in cls.model_fields]


_registry = cache(Registry)


def registry() -> Registry:
    return _registry(groups())


def register(plugin: P) -> P:
    """Make a plugin class available by its name in this process, and return the class.

    It can be used as the decorator `@igfw.register`. Registering the same name again, as when a notebook's cell is
    rerun, replaces the earlier class. It raises a `PluginError` if the class lacks a name or a required method.
    """
    registry().add(plugin)
    return plugin
