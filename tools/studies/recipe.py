"""A study's `study.toml`: the campaign as a file that gives the same runs from any folder, and in any later release."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from igfw import Case, InputError
from igfw.internals import Table, groups, read_toml, registry, spelling, user_path
from igfw.plugin import Plugin
from igfw_plugins.support.files.inputs import by_content
from igfw_plugins.support.files.writing import starts_with

from .campaign import Campaign, Problem, Used
from .folder import HEADER, RECIPE

FORMAT_1_CASES: dict[str, dict[str, Any]] = {
    "cylinder": {"scheme.recon": "wenoz5", "scheme.flux": "rusanov"},
    "cylinder-re100": {"scheme.limiter": "none"},
    "forward-step": {"scheme.flux": "hllc-hll"},
}
"""The settings that make these shipped cases what they were when studies of format 1 ran them."""
_CHOOSING_PARTS = ("default_parts", "needs_limiter")
_TABLES_WITH_DEFAULTS = ("scheme", "time", "solids", "equations")


def recipe(campaign: Campaign, used: Sequence[Used]) -> str:
    """The campaign reads the study's copies. `used` has an entry for each run."""
    alike: dict[str, Used] = {}
    for entry in used:
        before = alike.get(key := repr(entry.set), entry)
        alike[key] = entry.model_copy(update={"runs": tuple(dict.fromkeys(before.runs + entry.runs))})
    return tomli_w.dumps(portable(campaign.model_copy(update={"used": tuple(alike.values()), "packages": {}})))


def packages_of_cases(campaign: Campaign) -> dict[str, str]:
    """The versions of the packages that ship the cases which a campaign names."""
    names = {str(problem.case) for problem in campaign.cases}
    return {group.package: group.version for group, path in groups().offers("igfw_cases") if Path(path).stem in names}


@contextmanager
def naming_missing_packages(campaign: Campaign) -> Iterator[None]:
    """A name that is unknown here may belong to a package that the study ran with."""
    try:
        yield
    except InputError as error:
        installed = {group.package for group in groups()}
        missing = [f"{name} {version}" for name, version in campaign.packages.items() if name not in installed]
        if not missing:
            raise
        hint = f"This study ran with {' and '.join(missing)}, which is not installed"
        raise InputError(f"{error.problem}\n{hint}", error.key) from None


def continued(campaign: Campaign, folder: Path | None) -> Campaign:
    """The campaign, with the defaults of the study in a folder if that is the same study, and is being repeated."""
    if folder is None or not starts_with(folder / RECIPE, HEADER):
        return campaign
    try:
        stored = Campaign.read(read_toml(folder / RECIPE))
    except InputError:  # such as that of `igfw stress`, which is no campaign
        return campaign
    asked, had = (portable(each.variants) for each in (campaign, stored))
    if stored.title != campaign.title or any(had.get(name) != variant for name, variant in asked.items()):
        return campaign
    version = min(campaign.format_version, stored.format_version)
    return campaign.model_copy(update={"format_version": version, "used": campaign.used + stored.used})


def settings_of_format(campaign: Campaign) -> dict[str, Any]:
    """The setting by which a case reads a campaign's flags as the campaign's own format meant them."""
    return {"format_version": 1} if campaign.format_version == 1 else {}


def source_of(problem: Problem, base: Path) -> Any:
    """Its case: a `Case`, a file, or the name of a shipped one. A file is looked for in `base` first."""
    source = problem.case
    return base / source if not isinstance(source, Case) and (base / source).is_file() else source


def reference_path(choice: Any, base: Path) -> Path | None:
    """The file or folder that a `reference` names, unless it is one of the keywords, or a table."""
    is_keyword = isinstance(choice, str) and spelling(choice) in ("auto", "none", "fine")
    if is_keyword or not isinstance(choice, str | Path):
        return None
    return base / user_path(str(choice).replace("\\", "/"))


def source_as_meant(source: Any, campaign: Campaign) -> Any:
    """The case that a campaign names, as it was in the campaign's format."""
    if campaign.format_version == 1 and isinstance(source, str) and source in FORMAT_1_CASES:
        return Case.load(source, set=FORMAT_1_CASES[source])
    return source


def as_it_ran(case: Case, campaign: Campaign) -> tuple[Case, Used]:
    """The case with the defaults that it had when the campaign was stored, if it was; and the record of those."""
    asked = portable({key: case.written(key) for key in _TABLES_WITH_DEFAULTS})
    asked["constants"] = case.constants  # which those tables may use
    if user_plugins := _own_plugins(case):  # their defaults are their author's to change, and are never held
        asked["plugins"] = user_plugins
    name = hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()[:12]
    today = _filled_in(case)
    recorded = next((entry.set for entry in campaign.used if name in entry.runs), today)
    if changes := {key: value for key, value in recorded.items() if by_content(value) != by_content(today.get(key))}:
        case = case.replace(set=changes)
    return case, Used.model_construct(runs=(name,), set=recorded)


def _own_plugins(case: Case) -> list[Any]:
    """The scheme's plugins from outside igfw, with their options and the parts that they ask for."""
    plugins = [piece for _, plugin in case.scheme.plugins() for piece in plugin.parts()]
    return [
        [portable(by_content(plugin.model_dump())), *(repr(getattr(plugin, name, None)) for name in _CHOOSING_PARTS)]
        for plugin in plugins
        if not registry().is_built_in(type(plugin))
    ]


def _filled_in(case: Case) -> dict[str, Any]:
    """The settings that igfw's defaults decide, as they would come back from a file."""
    tables = case.tables()
    settings = {"scheme": tables["scheme"], "time.cfl": tables["time"].get("cfl")}
    settings |= {f"solids.{number}.smooth": solid["smooth"] for number, solid in enumerate(tables.get("solids", ()))}
    return dict(portable(settings))


def portable(value: Any, key: str = "") -> Any:
    """A value in TOML's own types. `key` is its dotted key."""
    if isinstance(value, Case | type):
        return getattr(value, "name", "")
    if isinstance(value, dict | Table) and not isinstance(value, Plugin):
        return {name: portable(item, f"{key}.{name}") for name, item in dict(value).items() if not _is_unset(item)}
    if hasattr(value, "tolist"):
        return portable(value.tolist(), key)
    if isinstance(value, list | tuple | range):
        return [portable(item, key) for item in value]
    if key.lower().endswith(".initial.file") and os.path.exists(str(value)):  # a setting means the working folder's
        return Path(value).absolute().as_posix()
    return value if isinstance(value, str | int | float) else str(value)


def _is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, dict | tuple) and not value)
