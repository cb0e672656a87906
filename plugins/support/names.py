"""The names that a case gives to its own things, such as probes and scalars."""

import re
from collections.abc import Iterable

from igfw import InputError


def check_names(key: str, names: Iterable[str]) -> None:
    """Check names that become parts of the names of variables and columns."""
    seen: set[str] = set()
    for name in names:
        if not re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII):
            raise InputError("needs a name of letters, digits and _, that starts with a letter", f"{key}.{name}")
        if name.lower() in seen:
            raise InputError(f"the name {name!r} is taken by another variable; choose another", f"{key}.{name}")
        seen.add(name.lower())
