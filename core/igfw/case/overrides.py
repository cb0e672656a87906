"""Changes to a case's tables, as flags and keyword arguments ask for them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from ..errors import InputError, brief, unknown
from ..interfaces.base import Plugin
from ..registry.notation import parse_choice, parse_value
from ..schema import spelling
from .grid import parse_cells
from .reading import MAX_NESTING


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """`key=value` flags as a mapping from dotted keys."""
    settings: dict[str, Any] = {}
    for text in texts:
        key, equals, value = (piece.strip() for piece in text.partition("="))
        if not (key and equals and value):
            raise InputError(f"found {brief(text)}; expected key=value, as in time.end=0.1", "--set")
        if re.fullmatch(r"[-+.\deE]+(\s*,\s*[-+.\deE]+)+", value) and spelling(key) != "title":
            raise InputError(
                f"found {brief(value)}. For a run with each value use `igfw compare --vary {key}={value}`. "
                "A list goes in [ ], and decimals take a point",
                key,
            )
        settings.pop(key, None)
        settings[key] = parse_value(value)
    return settings


def as_settings(given: Any) -> Mapping[str, Any]:
    """The argument `set`, which is a mapping from dotted keys, or else one or more texts as `--set` takes them."""
    if isinstance(given, Mapping) or not given:
        return given or {}
    return parse_settings(map(str, given if isinstance(given, list | tuple) else [given]))


def dotted(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with their top-level tables spelled out, as TOML's own dotted keys leave them nested."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= (
            {f"{key}.{inner}": v for inner, v in value.items()}
            if isinstance(value, dict) and "." not in key
            else {key: value}
        )
    return flat


def with_settings(tables: Mapping[str, Any], settings: Mapping[str, Any], classes: Sequence[Any]) -> dict[str, Any]:
    """A copy of `tables` with each dotted key set; None removes it. `classes` are the `CaseTable`s."""
    result = dict(tables)
    settings = dotted(settings)
    replaces = {
        f"{table_class.key}.{spelling(key)}": others
        for table_class in classes
        for key, others in table_class.replaces.items()
    }
    for table_class in classes:
        settings = table_class.expand_settings(settings, tables)
    for key, value in settings.items():
        path = [piece.strip() for piece in key.split(".")]
        if not all(path) or len(path) > MAX_NESTING:
            raise InputError(f"found the key {brief(key)}; expected one such as time.end", "--set")
        constants = tables.get(_key_in(tables, "constants"), {})
        is_stray = len(path) == 1 and spelling(key) not in map(spelling, (*tables, "title"))
        if is_stray and isinstance(constants, Mapping) and (name := _key_in(constants, key)) in constants:
            raise InputError(f"is not a table of the case. Did you mean constants.{name}?", key)
        contradicted = () if value is None else replaces.get(".".join(map(spelling, path)), ())
        result = _with(result, path, value, (), contradicted)
    _refuse_idle_constants(tables, result)
    return result


def scaled_cells(cells: Any, present: Any) -> list[Any]:
    """The counts that `--cells` asks for. One number sets x, and the other axes keep their proportion to it."""
    counts = parse_cells(cells)
    if len(counts) == 1 and isinstance(counts[0], int) and counts[0] > 0:
        return [max(1, (2 * counts[0] * count + present[0]) // (2 * present[0])) for count in present]
    if any(isinstance(count, str) for count in counts):
        raise InputError(f"found {brief(cells)}; expected whole numbers, as in 400 or 400x200", "grid.cells")
    return counts


def _with(table: Any, path: list[str], value: Any, above: tuple[str, ...], dropped: Collection[str]) -> Any:
    if isinstance(table, str) and len(above) > 1:
        table = parse_choice(table)
    if issubclass(table if isinstance(table, type) else type(table), Plugin):
        table = Plugin.choose(table).model_dump(exclude_none=True)
    if isinstance(table, list) and len(path) > 1 and (place := _place_in(table, path[0])) is not None:
        changed = _with(table[place], path[1:], value, (*above, path[0]), dropped)
        return [*table[:place], changed, *table[place + 1 :]]
    if not isinstance(table, Mapping):
        raise InputError(
            f"is {brief(table)}, which has no key {path[0]!r}. Give it a whole new value instead", ".".join(above)
        )
    name = path[0] if above == ("constants",) else _key_in(table, path[0])
    here = (*above, spelling(name))
    if len(path) == 1:
        kept = {key: item for key, item in table.items() if spelling(key) not in dropped}
        return kept | {name: value} if value is not None else {k: item for k, item in kept.items() if k != name}
    inherited = table.get(_key_in(table, name[0]), {}) if above == ("boundary",) else {}
    return {**table, name: _with(table.get(name, inherited), path[1:], value, here, dropped)}


def _place_in(items: list[Any], key: str) -> int | None:
    """Which table of a list a key means: by its number, from 0, or by its name."""
    names = [spelling(str(item.get("name") if isinstance(item, Mapping) else item)).split(":")[0] for item in items]
    if key.isdecimal() and len(key) < 9 and int(key) < len(items):
        return int(key)
    return names.index(spelling(key)) if names.count(spelling(key)) == 1 else None


def _key_in(table: Mapping[str, Any], name: str) -> str:
    return next((key for key in table if spelling(key) == spelling(name)), name)


def _refuse_idle_constants(before: Mapping[str, Any], after: Mapping[str, Any]) -> None:
    """`--set constants.re=200` for `Re` would otherwise change nothing, in silence."""
    old, new = (tables.get(_key_in(tables, "constants"), {}) for tables in (before, after))
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        words = set(re.findall(r"\w+", " ".join(_texts(after))))
        for name in new.keys() - old.keys() - words:
            raise InputError(f"nothing in the case uses it: {unknown('constant', name, old)}", f"constants.{name}")


def _texts(value: Any) -> list[str]:
    items = value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
    return [value] if isinstance(value, str) else [text for item in items for text in _texts(item)]
