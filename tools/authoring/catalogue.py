"""Describes the available plugins, for `igfw plugins` and for the manual."""

from __future__ import annotations

import ast
import inspect
import textwrap
import typing
import warnings
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

from igfw import IgfwError
from igfw.internals import KINDS, Entry, PluginWarning, format_value, location, registry


def catalogue() -> list[dict[str, Any]]:
    """A class of a kind that nothing can use is left out, with a warning."""
    kinds = kinds_in_use()
    entries = registry().entries
    for entry in entries:
        if entry.plugin.kind not in kinds:
            warnings.warn(
                f"{entry.plugin.name!r} is left out. {strange_kind(entry.plugin)}", PluginWarning, stacklevel=2
            )
    listed = (entry for entry in entries if entry.plugin.kind in kinds)
    return [_describe(e) for e in sorted(listed, key=lambda e: (kinds.index(e.plugin.kind), e.plugin.name))]


def kinds_in_use() -> list[str]:
    """igfw's own kinds, and then any other that some plugin has an option for."""
    options = (field.annotation for entry in registry().entries for field in entry.plugin.model_fields.values())
    named = (getattr(option, "kind", None) for option in options if isinstance(option, type))
    return list(dict.fromkeys([*KINDS, *(kind for kind in named if isinstance(kind, str))]))


def strange_kind(plugin: type[Any]) -> str:
    return f"{location(plugin)}: {plugin.kind!r} is not a kind of plugin that igfw has. Those are: {', '.join(KINDS)}"


def _describe(entry: Entry) -> dict[str, Any]:
    plugin = entry.plugin
    options = {}
    declared = {}
    for name, field in plugin.model_fields.items():
        options[name] = {
            "required": field.is_required(),
            "default": None if field.is_required() else field.get_default(call_default_factory=True),
            "description": description_of(plugin, name),
            "choices": list(typing.get_args(field.annotation))
            if typing.get_origin(field.annotation) is typing.Literal
            else [],
        }
    with suppress(IgfwError):
        instance = plugin()
        declared = {name: getattr(instance, name) for name in ("order", "reach", "linear") if hasattr(instance, name)}
    return {
        "kind": plugin.kind,
        "name": plugin.name,
        "aliases": list(plugin.aliases),
        "summary": " ".join(inspect.cleandoc(plugin.__doc__ or "").split("\n\n")[0].split()),
        "options": options,
        **declared,
        "citation": plugin.citation,
        "package": entry.package,
        "version": entry.version,
    }


def description_of(plugin: type[Any], option: str) -> str:
    """Return the docstring of a model's field. One that a subclass gives a new default keeps its description."""
    for base in plugin.__mro__:
        if option in inspect.get_annotations(base):
            field = getattr(base, "model_fields", {}).get(option)
            if text := (field and field.description) or _attribute_docstrings(base).get(option):
                return str(text)
    return ""


@cache
def _attribute_docstrings(plugin: type[Any]) -> dict[str, str]:
    """They are read here, on demand. pydantic would parse the source of every plugin at the start of every run."""
    try:
        body = ast.parse(textwrap.dedent(inspect.getsource(plugin))).body[0].body  # type: ignore[attr-defined]
    except (OSError, SyntaxError, TypeError):
        return {}
    return {
        ast.unparse(field.target): inspect.cleandoc(str(after.value.value))
        for field, after in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
    }


def option_text(name: str, option: dict[str, Any]) -> str:
    if option["required"] or option["default"] is None:
        return f"{name} ({'required' if option['required'] else 'optional'})"
    return f"{name}={format_value(option['default'])}"


def markdown() -> str:
    """The page docs/reference/library.md."""
    lines = [
        "# Built-in plugins",
        "",
        "This page is the output of `igfw plugins --markdown`. Each option is shown with its default.",
        "On the command line, options follow the name, as in `muscl:slope=minmod`.",
        'In a case file they are keys beside it, as in `{ name = "muscl", slope = "minmod" }`.',
        "",
    ]
    lines.append("Kinds: " + ", ".join(f"[{kind}](#{kind})" for kind in kinds_in_use()) + ".")
    described = catalogue()
    for kind in kinds_in_use():
        lines += ["", f"## {kind}"]
        for plugin in described:
            if plugin["kind"] == kind:
                order = f"Order {plugin['order']}." if "order" in plugin and "order" not in plugin["options"] else ""
                source = f"Source: {plugin['citation']}." if plugin["citation"] else ""
                lines += ["", "### " + ", ".join(f"`{name}`" for name in (plugin["name"], *plugin["aliases"])), ""]
                lines += [
                    " ".join(filter(None, [plugin["summary"], order, source])),
                    *([""] if plugin["options"] else []),
                ]
                for name, option in plugin["options"].items():
                    choices = f"One of {', '.join(map(str, option['choices']))}." if option["choices"] else ""
                    words = " ".join(filter(None, [option["description"], choices]))
                    lines.append(f"- `{option_text(name, option)}`" + (f": {words}" if words else ""))
    return "\n".join(lines) + "\n"
