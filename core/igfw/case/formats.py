"""The versions of igfw's files, and how a case of an earlier one keeps its meaning.

In format 1, a case that named no scheme had the paper's, and two named schemes had other parts than they have now.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .. import defaults
from ..errors import InputError, brief
from ..interfaces.convection import Convection
from ..registry.finding import registry
from ..registry.notation import as_table, parse_choice
from ..schema import spelling, under
from .scheme import names_a_plugin

FORMAT_VERSION = 2


def version_of(tables: Mapping[str, Any]) -> int:
    """A case that gives no version has the newest."""
    if (version := tables.get("format_version")) is None:
        return FORMAT_VERSION
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        problem = f"found {brief(version)}, but this igfw reads the formats 1 to {FORMAT_VERSION}. Upgrade igfw"
        raise InputError(problem, "format_version")
    return int(version)


def upgraded(tables: Mapping[str, Any], classes: Sequence[Any]) -> dict[str, Any]:
    """The tables of a case in the newest format. Their top-level keys must have the spelling of the `CaseTable`s."""
    written = tables.get("scheme", {})
    if version_of(tables) == FORMAT_VERSION or not isinstance(written, Mapping):
        return dict(tables)
    scheme = {spelling(key): choice for key, choice in written.items()}
    with under("scheme.convection"):
        scheme["convection"], parts = _former_convection(
            scheme.get("convection", defaults.built_in(defaults.CONVECTION))
        )
    if as_table(tables.get("equations", "euler")).get("name") != "euler":
        parts.pop("flux", None)  # other equations chose their own
    for key, choice in parts.items():
        if not names_a_plugin(given := scheme.get(key, {})):
            scheme[key] = parse_choice(choice) | given
    changed = {**tables, "format_version": FORMAT_VERSION, "scheme": scheme}
    for table in classes:
        changed = table.of_format_1(changed)
    return changed


def _former_convection(choice: Any) -> tuple[Any, dict[str, str]]:
    """The convection that does now what this one did in format 1, and the parts that it had by default."""
    table = as_table(choice)
    parts = dict[str, str]()
    if not isinstance(table.get("name"), str):
        return choice, parts
    found = [entry.plugin for entry in registry().matches(Convection.kind, table["name"])]
    if len(found) != 1:
        return choice, parts
    if registry().is_built_in(found[0]) and found[0].name in defaults.FORMAT_1_SCHEMES:
        parts = dict(defaults.FORMAT_1_SCHEMES[found[0].name])
        return table | {"name": parts.pop("convection")}, parts
    for key, field in found[0].model_fields.items():  # such as the two halves of a hybrid
        if field.annotation is Convection and key in table:
            table[key], inner_parts = _former_convection(table[key])
            parts |= inner_parts
    return (table if parts else choice), parts
