"""Names for the runs in a figure, which say what differs between them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from igfw.internals import format_value, parse_toml, telling_names
from igfw_plugins.output.results.result import Result, first_variable

_SAID_OTHERWISE = ("format_version", "title", "output", "exact", "time.end", "grid.cells")


def labels_of(results: Sequence[Result]) -> list[str]:
    """By scheme, by grid and by any other settings; where those do not tell the runs apart, by folder or number."""
    schemes = [telling_names(result.summary.get("scheme", {})) for result in results]
    pieces = [[" + ".join(n for n in names if any(n not in other for other in schemes))] for names in schemes]
    grids = ["x".join(map(str, first_variable(result.final).shape[::-1])) for result in results]
    settings = [_flat(parse_toml(result.final.attrs["case"], "the stored case")) for result in results]
    every_key = dict.fromkeys(key for other in settings for key in other)
    keys = [key for key in every_key if len({other.get(key) for other in settings}) > 1]
    keys = [key for key in keys if not key.startswith(_SAID_OTHERWISE) and not re.match(r"scheme\.\w+\.", key)]
    for parts, names, grid, values in zip(pieces, schemes, grids, settings, strict=True):
        if not parts[0] and (len(results) == 1 or any(other != names for other in schemes)):
            parts[0] = " + ".join(names if len(results) == 1 else names[:2])
        parts += [grid] if len(set(grids)) > 1 else []
        shown = (
            keys if len(keys) <= 3 and all(len(other.get(key, "")) <= 24 for other in settings for key in keys) else []
        )
        parts += [f"{key.removeprefix('constants.')} = {values.get(key, 'none')}" for key in shown]
    if not any(map(any, pieces)):  # the runs differ in nothing that is shown, so they are named by what they share
        pieces = [[" + ".join(names[:2])] for names in schemes]
    titles = [str(result.final.attrs["title"]) for result in results]
    folders = [re.sub(r"-[0-9a-f]{12}$", "", result.folder.name) if result.folder else "" for result in results]
    for extra in (titles, folders, [f"run {number + 1}" for number in range(len(results))]):
        labels = [", ".join(filter(None, parts)) for parts in pieces]
        if (len(set(labels)) < len(labels) or not all(labels)) and len(set(extra)) >= min(2, len(results)):
            pieces = [[*parts, text] for parts, text in zip(pieces, extra, strict=True)]
    return [", ".join(filter(None, parts)) for parts in pieces]


def _flat(table: Mapping[str, Any], above: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in table.items():
        inner = {str(i): item for i, item in enumerate(value)} if key in ("sources", "solids") else value
        flat |= _flat(inner, f"{above}{key}.") if isinstance(inner, Mapping) else {above + key: format_value(value)}
    return flat
