"""The runs of a study of format 1, and which of today's runs they may stand for."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from igfw import IgfwError
from igfw.internals import PACKAGE, defaults, registry
from igfw.provisional import choose_engine
from igfw_plugins.output.results.corrections import corrections_of
from igfw_plugins.output.results.result import Result
from igfw_plugins.output.results.result import open as open_result
from igfw_plugins.physics.initial.state import is_in_expressions
from igfw_plugins.support.files.run_files import CASE

from .plan import PlannedRun, identity_of

FOLDER_NAME = re.compile(r".+-[\dx]+-(?P<identity>[0-9a-f]{12}(-.+)?)")


def identity_by_name(folder: Path) -> str | None:
    """Those studies kept no record of a run, but ended its folder's name with its identity."""
    match = FOLDER_NAME.fullmatch(folder.name)
    return match["identity"] if match and (folder / CASE).is_file() else None


def is_outdated(folder: Path, run: PlannedRun) -> bool:
    """Whether it was run before a fault in the numerics of such a case was corrected."""
    return _earlier_result(folder) is not None and bool(corrections_of(run.case))


def by_case(folders: Iterable[Path]) -> dict[str, Path]:
    """The earlier runs that used igfw's own plugins alone, by `case_key`.

    An identity holds the plugins' arithmetic, which a release may rearrange. For those, the case says enough.
    """
    found = {}
    for folder in folders:
        with suppress(IgfwError, KeyError):
            if (result := _earlier_result(folder)) and _has_only_built_ins(result) and is_in_expressions(result.case):
                found[identity_of(result.case, result.summary.get("engine", defaults.ENGINE))] = folder
    return found


def case_key(run: PlannedRun) -> str | None:
    is_built_in = all(registry().is_built_in(type(plugin)) for plugin in run.case.plugins())
    return identity_of(run.case, str(choose_engine(run.engine))) if is_built_in else None


def _has_only_built_ins(result: Result) -> bool:
    return all(origin.split()[0] == PACKAGE for origin in json.loads(result.final.attrs["plugins"]).values())


def _earlier_result(folder: Path) -> Result | None:
    with suppress(IgfwError):
        result = open_result(folder)
        return result if result.summary.get("format_version") == 1 else None
    return None
