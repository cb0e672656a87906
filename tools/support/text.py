"""Tables and durations on the terminal. Users' own words are never read as markup."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from igfw.cli.terminal import console, plain, say


def say_pairs(pairs: Sequence[tuple[str, str]]) -> None:
    from rich.text import Text

    for name, value in pairs:
        console().print(Text.assemble((f"  {name:<12}", "dim"), plain(value)), soft_wrap=True)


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


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
