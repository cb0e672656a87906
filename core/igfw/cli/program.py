"""The program: `run`, and the commands that groups offer."""

from __future__ import annotations

import inspect
import re
from typing import Annotated, Any

import typer

from .._version import VERSION
from ..defaults import PACKAGE
from ..errors import InputError
from ..registry.groups import groups
from ..tracebacks import explain
from .run import run

_WITHOUT = typer.Option(
    metavar="NAME",
    help="Leave out a group of built-in plugins, such as `native`. This flag works with every command, before or "
    "after its name.",
)


def program(asked: str = "") -> typer.Typer:
    """`asked` is the command that is about to run, so that the reason can be given if it is missing."""
    app = typer.Typer(
        help="igfw solves compressible flow on Cartesian grids, with a plugin for every numerical ingredient.\n\n"
        "To start, try `igfw run sod`. For the flags of a command, use `igfw COMMAND --help`.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    commands: dict[str, Any] = {}
    for group, command in groups().offers("igfw_commands"):
        try:
            if group.package != PACKAGE:  # a command that typer cannot build would take all the others with it
                typer.main.get_command(_with(typer.Typer(), command))
            if (name := _name_of(command)) in ("run", *commands):
                outcome = "it is ignored" if name == "run" else "it replaces the other"
                groups().report(f"package {group.package} offers a second command {name!r}; {outcome}")
            commands[name] = command
        except Exception as error:
            groups().report(f"a command of package {group.package} was left out: {explain(error)}")
    if asked not in ("run", *commands) and (
        why := groups().why_missing("igfw_commands", lambda c: _name_of(c) == asked)
    ):
        raise InputError(f"the command {asked} {why}")
    for command in ({"run": run} | commands | {"run": run}).values():
        _with(app, command)
    return app


def split_without(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The groups that `--without` names, and the other arguments. The groups decide which commands there are."""
    names = []
    others = []
    remaining = iter(arguments)
    for argument in remaining:
        if match := re.fullmatch("--without(?:=(.*))?", argument):
            names.append(match[1] or next(remaining, "--"))
        else:
            others.append(argument)
    if any(name.startswith("-") for name in names):
        raise InputError("needs the name of a group, such as native", "--without")
    return names, others


def _name_of(command: Any) -> str:
    return str(command.info.name if isinstance(command, typer.Typer) else command.__name__.replace("_", "-").lower())


def _with(app: typer.Typer, command: Any) -> typer.Typer:
    if isinstance(command, typer.Typer):
        described = command.registered_callback.callback if command.registered_callback else None
        app.add_typer(command, name=_name_of(command), short_help=_summary_of(described))
    else:
        app.command(_name_of(command), short_help=_summary_of(command))(command)
    return app


def _summary_of(function: Any) -> str | None:
    """Return a docstring's first paragraph. Given as the short help it is wrapped, where otherwise it would be cut."""
    text = inspect.getdoc(function) if function else None
    return text and " ".join(text.split("\n\n")[0].split())


def _show_version(asked: bool) -> None:
    if asked:
        print(f"igfw {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version of igfw, and exit.", callback=_show_version, is_eager=True),
    ] = False,
    without: Annotated[list[str] | None, _WITHOUT] = None,
) -> None:
    pass
