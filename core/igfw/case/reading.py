"""Reads TOML files as people really save them."""

from __future__ import annotations

import re
import tomllib
import warnings
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import charset_normalizer

from ..errors import InputError, brief, unknown
from ..registry.groups import groups
from ..schema import MAX_NESTING, spelling, user_path
from .limits import is_stored_case

MAX_FILE_MIB = 1
ENCODINGS = ["utf_8", "utf_16", "cp1252", "latin_1", "utf_16_le", "utf_16_be"]
"""A file is read in the first of these that it can be in."""

_HINTS = (
    (r"[“”‘’„]", 'Use straight quotes ("), not typographic ones.'),
    (r'=\s*"[^"]*\\', "A backslash in double quotes starts an escape. Write a path with / or in single quotes."),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, as in 0.5, and no thousands separator."),
    (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", "TOML needs a digit on both sides of the point: 0.5 and 5.0, not .5 or 5."),
    (r"\d[dD][-+]?\d", "Write an exponent with e, as in 1e-3."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"=\s*[-+]?0\d", "Leave out the leading zero."),
    (r"^[^=#]*:", "Write key = value."),
    (r"=[^\"']*([A-Za-z*/^(−]|\d\s*[-+])[^\"']*$", 'Put a name or an expression in quotes, as in "2*pi".'),
)


def named_cases() -> dict[str, list[Path]]:
    """The files that packages offer under each name. Of several, the last is used, so a built-in gives way."""
    found: dict[str, list[Path]] = {}
    for _, path in groups().offers("igfw_cases"):
        found.setdefault(spelling(Path(path).stem), []).append(Path(path))
    return dict(sorted(found.items()))


def locate(name: str | Path, what: str = "case", known: Mapping[str, list[Path]] | None = None) -> Path:
    """The file that a path, or the name of a shipped file, stands for."""
    path = user_path(name)
    known = named_cases() if known is None else known
    try:
        if path.is_file() or path.is_fifo():
            return path
        is_folder = path.is_dir()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {brief(str(name))}: {getattr(error, 'strerror', error)}") from None
    if spelling(str(name)) in known:
        *hidden, path = known[spelling(str(name))]
        if hidden:
            warnings.warn(f"the {what} {name} is {path}, not {hidden[-1]}. Give a path to choose", stacklevel=1)
        return path
    if reason := groups().why_missing("igfw_cases", lambda file: file.stem == spelling(str(name))):
        raise InputError(f"the {what} {name} {reason}")
    if is_folder:
        raise InputError(f"{name} is a folder; expected a TOML file or the name of a shipped {what}")
    raise InputError(f"there is no file {name}, and {unknown(f'shipped {what}', path.stem, known)}")


def read_text(path: Path, most_mib: int, advice: str) -> str:
    """`advice` is for a file that is too large."""
    limit = most_mib << 20
    try:
        with path.open("rb") as file:
            # A single read up to the limit would reserve all that memory, and a pipe does not tell its size.
            content = b"".join(islice(iter(lambda: file.read(1 << 20), b""), most_mib + 1))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than {most_mib} MiB, which is the limit. {advice}")
    return decode(content, path)


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path, MAX_FILE_MIB, "Put arrays in an [initial] file"), str(path))


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    # tomllib takes quadratic time over a key with very many dots.
    if re.search(rf"(?m)^[ \t\[]*(?:[^.=#\n]{{0,200}}\.){{{MAX_NESTING}}}[^=#\n]*[=\]]", text):
        raise _too_deep(origin)
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(origin) from None
    except ValueError as error:
        table = _retry_with_plain_spaces(text, origin, error)
    _check_values(table, origin, depth=0)
    return table


def _retry_with_plain_spaces(text: str, origin: str, error: ValueError) -> dict[str, Any]:
    """Text pasted from a web page or a PDF often holds spaces that only look ordinary."""
    plain = re.sub("[\u00a0\u2009\u202f]", " ", text).replace("\u200b", "").replace("\ufeff", "")
    if plain != text:
        return parse_toml(plain, origin)
    place = re.search(r" \(at line (\d+), column \d+\)", str(error))
    lines = text.rstrip().split("\n")
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:200]
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line.split(" #")[0])), "")
    reason = str(error).replace(place[0], "") if place else str(error)
    if "overwrite" in reason or "twice" in reason:
        hint = "The key or table is given twice."
    raise InputError(f"{origin}, line {number}: {reason}\n    {line}\n{hint}".strip())


def decode(content: bytes, path: Path) -> str:
    """The text of a file. `path` names it in a message."""
    readings = charset_normalizer.from_bytes(content, cp_isolation=ENCODINGS, threshold=100)
    # The library's own favourite may be Windows-1252 for a file of numbers with one minus sign in UTF-8.
    texts = [str(reading) for reading in sorted(readings, key=lambda reading: ENCODINGS.index(reading.encoding))]
    for text in texts:
        # Text has no zeros, and UTF-16 with its bytes in the wrong order has no line breaks.
        if "\0" not in text and (text is texts[0] or "\n" in text):
            return text
    if is_stored_case():  # its run read it, and in any encoding the numbers are among the bytes that are ASCII
        return content.replace(b"\0", b"").decode("ascii", "ignore")
    raise InputError(f"{path} is not text in an encoding that igfw reads. If it is text, save it as UTF-8")


def _check_values(value: Any, origin: str, depth: int) -> None:
    if depth > MAX_NESTING:
        raise _too_deep(origin)
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _check_values(item, origin, depth + 1)


def _too_deep(origin: str) -> InputError:
    return InputError(f"{origin} is nested more than {MAX_NESTING} deep, which is the limit")
