"""A study's `study.toml`: the campaign as a file that gives the same runs from any folder, and in any later release."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w

from igfw import Case, InputError
from igfw.plugin import Plugin
from igfw.provisional import Table, read_toml
from igfw_plugins.files import starts_with

from .campaign import Campaign, Used
from .folder import HEADER, RECIPE

FORMAT_1_CASES: dict[str, dict[str, Any]] = {
    "cylinder": {"scheme.recon": "wenoz5", "scheme.flux": "rusanov"},
    "cylinder-re100": {"scheme.limiter": "none"},
    "forward-step": {"scheme.flux": "hllc-hll"},
}
"""The settings that make these shipped cases what they were when studies of format 1 ran them."""
_TABLES_WITH_DEFAULTS = ("scheme", "time", "solids", "equations")


def recipe(campaign: Campaign, base: Path, used: Sequence[Used]) -> str:
    """Paths in the campaign are relative to `base`. `used` has an entry for each run."""
    alike: dict[str, Used] = {}
    for entry in used:
        before = alike.get(key := repr(entry.set), entry)
        alike[key] = entry.model_copy(update={"runs": tuple(dict.fromkeys(before.runs + entry.runs))})
    return tomli_w.dumps(portable(campaign.model_copy(update={"used": tuple(alike.values())}), base))


def continued(campaign: Campaign, folder: Path | None) -> Campaign:
    """The campaign, with the defaults of the study in a folder if that is the same study, and is being repeated."""
    if folder is None or not starts_with(folder / RECIPE, HEADER):
        return campaign
    try:
        stored = Campaign.read(read_toml(folder / RECIPE))
    except InputError:  # such as that of `igfw stress`, which is no campaign
        return campaign
    asked, had = (portable(each.variants, Path()) for each in (campaign, stored))
    if stored.title != campaign.title or any(had.get(name) != variant for name, variant in asked.items()):
        return campaign
    version = min(campaign.format_version, stored.format_version)
    return campaign.model_copy(update={"format_version": version, "used": campaign.used + stored.used})


def settings_of_format(campaign: Campaign) -> dict[str, Any]:
    """The setting by which a case reads a campaign's flags as the campaign's own format meant them."""
    return {"format_version": 1} if campaign.format_version == 1 else {}


def source_as_meant(source: Any, campaign: Campaign) -> Any:
    """The case that a campaign names, as it was in the campaign's format."""
    if campaign.format_version == 1 and isinstance(source, str) and source in FORMAT_1_CASES:
        return Case.load(source, set=FORMAT_1_CASES[source])
    return source


def as_it_ran(case: Case, campaign: Campaign) -> tuple[Case, Used]:
    """The case with the defaults that it had when the campaign was stored, if it was; and the record of those."""
    asked = portable({key: case.written(key) for key in _TABLES_WITH_DEFAULTS}, Path())
    asked["constants"] = case.constants  # which those tables may use
    name = hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()[:12]
    today = _filled_in(case)
    recorded = next((entry.set for entry in campaign.used if name in entry.runs), today)
    if changes := {key: value for key, value in recorded.items() if value != today.get(key)}:
        case = case.replace(set=changes)
    return case, Used.model_construct(runs=(name,), set=recorded)


def _filled_in(case: Case) -> dict[str, Any]:
    """The settings that igfw's defaults decide, as they would come back from a file."""
    tables = case.tables()
    settings = {"scheme": tables["scheme"], "time.cfl": tables["time"].get("cfl")}
    settings |= {f"solids.{number}.smooth": solid["smooth"] for number, solid in enumerate(tables.get("solids", ()))}
    return dict(portable(settings, Path()))


def portable(value: Any, base: Path, key: str = "") -> Any:
    """A value in TOML's own types, with the paths of cases and references made absolute."""
    if isinstance(value, Case | type):
        return getattr(value, "name", "")
    if isinstance(value, dict | Table) and not isinstance(value, Plugin):
        return {name: portable(item, base, name) for name, item in dict(value).items() if not _is_unset(item)}
    if hasattr(value, "tolist"):
        return portable(value.tolist(), base)
    if isinstance(value, list | tuple | range):
        return [portable(item, base) for item in value]
    if key in ("case", "reference") and (base / value).is_file():
        return (base / value).absolute().as_posix()
    return value if isinstance(value, str | int | float) else str(value)


def _is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, dict) and not value)
