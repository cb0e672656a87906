"""The command `igfw cases`."""

from pathlib import Path
from typing import Annotated

import typer

from igfw import InputError
from igfw_tools.support.text import show_table

from .files import shipped


def cases(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="The case or campaign whose TOML file is printed. By default all are listed."
        ),
    ] = None,
) -> None:
    """List the cases that come with igfw, or print one to start your own from.

    The list also has the campaigns, which are files that describe a study. It writes no files, so redirect the output
    to keep a copy.

    Example: `igfw cases sod > mine.toml`
    """
    from igfw import InputError
    from igfw.internals import named_cases, read_toml, spelling, unknown

    offered = {name: paths[-1] for name, paths in named_cases().items()}
    if name is not None:
        files = shipped("campaigns") | offered
        if spelling(name) not in files:
            raise InputError(unknown("case", name, files))
        print(files[spelling(name)].read_text("utf-8"), end="")
        return
    rows = [_described(name, path) for name, path in offered.items()]
    show_table("Cases, for `igfw run NAME`", ("name", "title", "cells", "exact"), rows, left=(0, 1, 3))
    campaigns = [(name, read_toml(path)["title"]) for name, path in shipped("campaigns").items()]
    show_table("Campaigns, for `igfw compare --campaign NAME`", ("name", "title"), campaigns, left=(0, 1))


def _described(name: str, path: Path) -> tuple[str, ...]:
    """A row of the list. One package's faulty case must not hide the others."""
    from igfw.internals import parse_cells, read_toml, spelling

    try:
        tables = {spelling(key): table for key, table in read_toml(path).items()}
    except InputError as error:
        return name, str(error), "", ""
    cells = tables["grid"].get("cells", "") if isinstance(tables.get("grid"), dict) else ""
    return name, str(tables.get("title", "")), "x".join(map(str, parse_cells(cells))), "yes" * ("exact" in tables)
