"""Lets a plugin file import the helpers that lie beside it, and no others of the same name."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from igfw.internals import PACKAGE, is_installed


class _Helper(NamedTuple):
    module: ModuleType
    folder: Path
    source: bytes


_helpers: dict[str, _Helper] = {}
"""What plugin files have imported from their own folders, by the name in `sys.modules`."""
_sources: dict[Path, dict[str, bytes]] = {}
"""For each folder, what `helpers_in` gives."""
_contested: set[str] = set()
"""The top-level names that mean different modules in different folders."""


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Python keeps one module for each name, so a namesake from elsewhere is put aside while the file runs."""
    _forget_edited(folder)
    namesakes = {path.stem for path in folder.glob("*") if path.stem in sys.modules and _is_namesake(path)}
    aside = {name: module for name, module in list(sys.modules.items()) if _top(name) in namesakes}
    for name in aside:
        del sys.modules[name]
    before = set(sys.modules)
    importlib.invalidate_caches()
    sys.path.insert(0, str(folder))
    writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True  # bytecode could outlive an edit
    try:
        yield
    finally:
        imported = [name for name in set(sys.modules) - before if _lies_in(_top(name), folder)]
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = writes
        _contested.update(map(_top, aside.keys() & imported))
        # A contested name is left to neither plugin: an `import` inside a method should fail, not get the other's.
        kept = {
            name: module
            for name, module in aside.items()
            if _top(name) not in _contested or not _is_helper(name, module)
        }
        for name in imported:
            _note_source(sys.modules[name], folder)
            if _top(name) in _contested:
                del sys.modules[name]
            else:
                _helpers[name] = _Helper(sys.modules[name], folder, _source(sys.modules[name]))
        sys.modules.update(kept)


def helpers_in(folder: Path) -> dict[str, bytes]:
    """The text of each module that plugin files have imported from a folder, by its path within that."""
    return dict(_sources.get(folder, {}))


def _note_source(module: ModuleType, folder: Path) -> None:
    if file := getattr(module, "__file__", None):
        with suppress(ValueError):  # a package may extend its path to other places
            _sources.setdefault(folder, {})[Path(file).relative_to(folder).as_posix()] = _source(module)


def _forget_edited(folder: Path) -> None:
    """If any of a folder's helpers has changed, all are read again, as they may import each other."""
    in_folder = {name: helper for name, helper in _helpers.items() if helper.folder == folder}
    if any(_source(helper.module) != helper.source for helper in in_folder.values()):
        for name in in_folder:
            if _is_helper(name, sys.modules.get(name)):
                del sys.modules[name]
            del _helpers[name]


def _is_namesake(path: Path) -> bool:
    """Whether another module of the user's is loaded under this file's name. Installed libraries keep their names."""
    name = path.stem
    module = sys.modules[path.stem]
    if name in (PACKAGE, "__main__") or _lies_in(name, path.parent):
        return False
    if _is_helper(name, module):
        return path.suffix == ".py" or path.is_dir()
    is_module = path.suffix == ".py" or (path / "__init__.py").is_file()
    return is_module and not is_installed(getattr(module, "__file__", None))


def _is_helper(name: str, module: ModuleType | None) -> bool:
    return name in _helpers and _helpers[name].module is module


def _lies_in(top: str, folder: Path) -> bool:
    module = sys.modules.get(top)
    places = [*getattr(module, "__path__", ())] or [getattr(module, "__file__", None)]
    return any(place and Path(place).parent.resolve() == folder.resolve() for place in places)


def _source(module: ModuleType) -> bytes:
    with suppress(OSError):
        return Path(getattr(module, "__file__", None) or "").read_bytes()
    return b""


def _top(name: str) -> str:
    return name.partition(".")[0]
