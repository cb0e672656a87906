"""The commands for plugins: list them, start one, test one."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Annotated

import typer

from igfw.cli import flags
from igfw.cli.terminal import say
from igfw_tools.support.text import say_pairs, show_table

group = typer.Typer(name="plugins", rich_markup_mode=None)
KIND_HELP = "The kind of plugin, such as `flux`, `recon` or `observer`. `igfw plugins` lists the kinds."


@group.callback(invoke_without_command=True)
def plugins(
    context: typer.Context,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every plugin with its description and options, as JSON.")
    ] = False,
    as_markdown: Annotated[
        bool, typer.Option("--markdown", help="Print every plugin with its description and options, as Markdown.")
    ] = False,
    plugin: flags.PluginFiles = None,
) -> None:
    """List the plugins, start a new one, or test one.

    On its own, it prints a table of every plugin with its kind, options and citation. It writes no files.

    Example: `igfw plugins --plugin mine.py`
    """
    from igfw import InputError

    from .catalogue import catalogue, markdown, option_text

    flags.load_files(plugin)
    if context.invoked_subcommand:
        return
    if as_json or as_markdown:
        print(json.dumps(catalogue(), indent=2, default=str) + "\n" if as_json else markdown(), end="")
    else:
        rows = [
            (
                p["kind"],
                p["name"],
                "\n".join(option_text(*o) for o in p["options"].items()),
                p["citation"],
                p["package"],
            )
            for p in catalogue()
        ]
        show_table("", ("kind", "name", "options", "citation", "package"), rows, left=range(5))
    if clashes := list(_clashes()):
        raise InputError("\n".join(clashes))


def _clashes() -> Iterator[str]:
    """A message for each name that two plugins claim."""
    from igfw import InputError
    from igfw.internals import registry

    for kind, name in dict.fromkeys((entry.plugin.kind, entry.plugin.name) for entry in registry().entries):
        try:
            registry().entry(kind, name)
        except InputError as error:
            yield str(error)


@group.command()
def new(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The name of the new plugin and of its folder, as in `my-flux`.")
    ],
    kind: Annotated[str, typer.Option(help=KIND_HELP)],
) -> None:
    """Create an installable package with a working plugin to start from.

    It writes the folder NAME, with the plugin's module, a test, `pyproject.toml` and a README. It then prints the
    commands that try, test and install the plugin.

    Example: `igfw plugins new my-flux --kind flux`
    """
    from .scaffold import scaffold

    files, command = scaffold(name, kind)
    say(f"Wrote {', '.join(file.name for file in files)} in {name}/", "bold")
    say_pairs(
        [
            ("edit", str(files[0])),
            ("try", f"{command} --plugin {files[0]}"),
            ("test", f"igfw plugins test {name} --plugin {files[0]}"),
            ("install", f"pip install -e ./{name}    (and then leave out --plugin)"),
        ]
    )


@group.command()
@flags.with_scheme_flags()
def test(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="The name of the plugin, with any options, as in `muscl:slope=minmod`."),
    ],
    kind: Annotated[
        str | None, typer.Option(help=f"{KIND_HELP} It is needed only if several kinds have this name.")
    ] = None,
    *,
    scheme: flags.Scheme,
    plugin: flags.PluginFiles = None,
) -> None:
    """Check a plugin for common faults.

    It prints a table of the checks that suit the plugin's kind, such as consistency, symmetry, conservation and order
    of accuracy, and exits with 1 if any fails. Flags such as `--recon` choose the rest of the scheme in which it is
    tried.

    Example: `igfw plugins test my-flux --plugin mine.py`
    """
    from .bench import YARDSTICKS
    from .testing import check_plugin, resolve, timed_ratio

    flags.load_files(plugin)
    found = resolve(name, kind)
    checks = check_plugin(found, **scheme)
    rows = [(check.name, "passed" if check.passed else "FAILED", check.detail) for check in checks]
    if (is_sound := all(check.passed for check in checks)) and found.kind in YARDSTICKS:
        ratio, other = timed_ratio(found, scheme)
        rows.append(("time", "", f"a step takes {ratio:.2f} times as long as one with {other}"))
    show_table(f"{found.kind} {found}", ("check", "", "measured"), rows, left=(0, 1, 2))
    if not is_sound:
        raise typer.Exit(1)
