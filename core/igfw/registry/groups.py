"""Loads the groups of hooks that installed packages offer. A group is one entry point, built in or not."""

from __future__ import annotations

import os
import pkgutil
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache
from importlib import metadata, util
from typing import Any

import pluggy

from ..defaults import PACKAGE
from ..errors import InputError, MissingGroup, unknown
from ..tracebacks import explain
from . import hooks
from .offers import Group, is_wrapper, offered

WITHOUT = "IGFW_WITHOUT"


class PluginWarning(UserWarning):
    """An installed plugin could not be loaded."""


class Groups:
    def __init__(self, without: list[str]) -> None:
        points = sorted(metadata.entry_points(group=hooks.PROJECT), key=lambda p: (_package(p) != PACKAGE, p.name))
        for name in set(without) - {point.name.lower() for point in points}:
            raise InputError(unknown("group", name, (point.name for point in points)), "--without")
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._without = without
        self._points = {point.name.lower(): point for point in reversed(points)}  # a built-in keeps its name
        self._lock = threading.RLock()
        self._manager.add_hookspecs(hooks)
        self._waiting = deque(point for point in points if point.name.lower() not in without)
        self._left_out = [(point, point.name) for point in points if point.name.lower() in without]
        self._loaded: list[Group] = []
        self.failures: list[str] = []

    def __iter__(self) -> Iterator[Group]:
        """The built-ins come first, and each group is imported only when its turn comes.

        So a package may use a built-in's public names while it is itself being imported.
        """
        position = 0
        while True:
            has_more = position < len(self._loaded) or self._load_next()
            if position < len(self._loaded):
                yield self._loaded[position]
                position += 1
            elif not has_more:
                return

    def built_in(self) -> list[Group]:
        """Load no package's own module, which may be the very one that is asking while it is half imported."""
        while self._waiting and _package(self._waiting[0]) == PACKAGE:
            self._load_next()
        return [group for group in self._loaded if group.package == PACKAGE]

    @property
    def hook(self) -> Any:
        """For calling a hook of every group, as pluggy does."""
        while self._load_next():
            pass
        return self._manager.hook

    def first(self, hook: str, subject: str, **arguments: Any) -> Any:
        """Call a hook that some group must answer."""
        if (answer := getattr(self.hook, hook)(**arguments)) is None:
            raise InputError(
                "\n".join([f"{subject} {self.why_missing(hook) or f'needs a plugin for {hook}'}", *self.failures])
            )
        return answer

    def gathered(self, hook: str, **arguments: Any) -> list[Any]:
        """Call a hook whose answers are lists, and join them: the built-ins' first, then the others' as loaded."""
        answers = getattr(self.hook, hook)(**arguments)
        return [item for answer in reversed(answers) for item in answer]  # pluggy gives the last one first

    def add(self, group: Group) -> None:
        if not isinstance(group.source, type) and not self._manager.is_registered(group.source):
            try:
                self._manager.register(group.source, f"{group.package} {id(group.source)}")
                self._manager.check_pending()
            except pluggy.PluginValidationError:
                self._manager.unregister(group.source)
                raise
        self._loaded.append(group)

    def remove(self, package: str) -> None:
        for group in [group for group in self._loaded if group.package == package]:
            self._loaded.remove(group)
            self._manager.unregister(group.source)

    def offers(self, hook: str, loads_packages: bool = True) -> list[tuple[Group, Any]]:
        """Each item from a hook that takes no arguments, with its group; from a mapping, each pair.

        A package that fails is named, and the others still count.
        """
        loaded = list(self) if loads_packages else self.built_in()
        return offered(self._manager, hook, loaded, self.report)

    def implements(self, group: Group, hook: str) -> bool:
        """Whether the group gives its own answer to a hook, and does not only wrap those of others."""
        implementations = getattr(self._manager.hook, hook).get_hookimpls()
        return any(each.plugin is group.source and not is_wrapper(each) for each in implementations)

    def why_missing(self, hook: str, is_wanted: Callable[[Any], bool] = lambda item: True) -> str:
        """Name the group that was left out, if it would have offered what is wanted through this hook."""
        for point, cause in self._left_out:
            try:
                offer = getattr(point.load(), hook)
                if offer.__code__.co_argcount or any(map(is_wanted, offer())):
                    return f"needs the group {cause!r}, which was left out by --without or {WITHOUT}"
            except Exception:  # it lacks the hook, or was left out because it cannot be loaded
                continue
        return ""

    def report(self, failure: str) -> None:
        if failure not in self.failures:
            self.failures.append(failure)
            warnings.warn(failure, PluginWarning, stacklevel=1)

    def _missing_need(self, source: Any, seen: frozenset[str] = frozenset()) -> str | None:
        """Return a group that was left out, and that this one needs directly or through others."""
        needs = [name.lower() for name in getattr(source, "igfw_requires", ()) if name.lower() not in seen]
        for name in needs:
            if name in self._without:
                return name
        for name in needs:
            if name in self._points and (lacking := self._missing_need(self._points[name].load(), seen | {name})):
                return lacking
        return None

    def _load_next(self) -> bool:
        """Try one more group, if there is any. pluggy's own loader would stop at the first that fails."""
        with self._lock:
            if has_more := bool(self._waiting):
                point = self._waiting.popleft()
                try:
                    source = point.load()
                    if lacking := self._missing_need(source):
                        self._left_out.append((point, lacking))
                    else:
                        self.add(Group(source, _package(point), _version(point)))
                except (Exception, SystemExit) as error:
                    self.report(f"package {_package(point)} ({point.value}) failed to load: {explain(error)}")
            return has_more


def _package(point: metadata.EntryPoint) -> str:
    return _name_and_version(point.dist)[0] if point.dist else point.module


def _version(point: metadata.EntryPoint) -> str:
    return _name_and_version(point.dist)[1] if point.dist else "?"


@cache
def _name_and_version(distribution: metadata.Distribution) -> tuple[str, str]:
    """Each reading of either would parse the package's metadata again, README and all."""
    found = distribution.metadata
    return found["Name"], found["Version"]


@cache
def _groups(without: str) -> Groups:
    return Groups(without.lower().replace(",", " ").split())


def groups() -> Groups:
    return _groups(os.environ.get(WITHOUT, ""))


def provided(module: str, name: str, defined_names: list[str]) -> Any:
    """The `__getattr__` of a public module: it finds the names that groups offer. `__all__` has the built-ins'."""
    if name == "__all__":
        keys = (key.rpartition(".") for _, (key, _) in groups().offers("igfw_names", loads_packages=False))
        return sorted({*defined_names, *(last for home, _, last in keys if home == module)})
    key = f"{module}.{name}"
    # `from igfw import x` asks here before it imports a submodule, which must not load every group.
    if name.isidentifier() and not name.startswith("_") and not (module == PACKAGE and util.find_spec(key)):
        # A package may ask for a built-in's name while it is itself half imported, and must not be loaded then.
        for loads_packages in (False, True):
            for _, (offered_key, target) in groups().offers("igfw_names", loads_packages):
                if offered_key == key:
                    return pkgutil.resolve_name(target)
        if reason := groups().why_missing("igfw_names", lambda name: name == key):
            raise MissingGroup(f"{key} {reason}")
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def html_from_group(name: str, shown: object) -> str | None:
    """Return what a notebook is to show, from the function of that name; or None if no group offers one."""
    try:
        as_html = provided("igfw.internals", name, [])
    except AttributeError:
        return None
    return str(as_html(shown))
