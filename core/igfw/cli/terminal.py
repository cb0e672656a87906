"""Text on the terminal. Users' own words are never read as markup."""

from __future__ import annotations

import re
import sys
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


def complain(heading: str, message: str, colour: str = "red") -> None:
    from rich.text import Text

    console(errors=True).print(Text.assemble((f"{heading}: ", f"bold {colour}"), plain(message)), soft_wrap=True)


def warn(message: str) -> None:
    complain("warning", message, "yellow")
