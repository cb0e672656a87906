"""The formats in which figures are written. Importing this does not load matplotlib."""

from igfw import InputError
from igfw.internals import unknown

FORMATS = ("png", "svg", "pdf")


def check_format(name: str) -> str:
    if name.lower() not in FORMATS:
        raise InputError(unknown("format", name, FORMATS), "--format")
    return name.lower()
