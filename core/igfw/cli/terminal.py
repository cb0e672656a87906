"""Text on the terminal. Users' own words are never read as markup."""

from __future__ import annotations

import re
import sys
from collections.abc import Collection, Sequence
from typing import Any

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    return _CONTROL.sub("?", text)


def console(errors: bool = False) -> Any:
    from rich.console import Console

    stream = sys.stderr if errors else sys.stdout
    return Console(file=stream, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 200)


def say(text: str = "", style: str = "") -> None:
    console().print(plain(text), style=style, soft_wrap=True)


def say_pairs(pairs: Sequence[tuple[str, str]]) -> None:
    from rich.text import Text

    for name, value in pairs:
        console().print(Text.assemble((f"  {name:<12}", "dim"), plain(value)), soft_wrap=True)


def complain(heading: str, message: str, colour: str = "red") -> None:
    from rich.text import Text

    console(errors=True).print(Text.assemble((f"{heading}: ", f"bold {colour}"), plain(message)), soft_wrap=True)


def warn(message: str) -> None:
    complain("warning", message, "yellow")


def show_table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int]) -> None:
    """`left` holds the columns of text, which may wrap; numbers never do."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    for i, heading in enumerate(headings):
        table.add_column(heading, justify="left" if i in left else "right", overflow="fold")
        if i not in left:
            table.columns[-1].min_width = max((len(row[i]) for row in rows), default=0)
        elif all(len(row[i]) <= 14 for row in rows):
            table.columns[-1].no_wrap = True
    for row in rows:
        table.add_row(*map(plain, row))
    if title:
        say(f"\n{title}", "bold")
    console().print(table)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
