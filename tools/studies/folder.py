"""A study's folder: the names of what it holds, and the right to replace them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from igfw import InputError
from igfw.internals import read_toml, user_path
from igfw_plugins.support.files.writing import starts_with

RESULTS = "results.csv"
LATEX = "results.tex"
PAGE = "report.html"
RECIPE = "study.toml"
FIGURES = "figures"
COPIES = "inputs"
RUNS = "runs"
CHECKS = "checks"
SUPERSEDED = "superseded"
HEADER = "# Written by igfw: what this study ran."
FIGURES_NOTE = "# Its figures:"
"""The line of the recipe on which the study lists the files that it has written in FIGURES."""

Continues = Callable[[Mapping[str, Any], Path], bool]
"""Tells from a stored recipe, and its folder, whether a study repeats that one, or adds to it."""


@dataclass(frozen=True)
class Destination:
    """Where a study is to be written."""

    path: Path
    overwrite: bool = False
    is_default: bool = False
    """Whether igfw chose the name. If another study has it, this one takes a number."""

    @classmethod
    def of(cls, out: str | Path | None, overwrite: bool) -> Destination | None:
        return cls(user_path(out), overwrite) if out else None

    def admitting(self, continues: Continues, own_files: Mapping[str, str] | None = None) -> Destination:
        """Refuse a folder in which anything would be lost. `own_files` has the headers of a study's further files."""
        if self.overwrite:
            return self
        if not self.is_default:
            if problem := _obstacle(self.path, continues, own_files or {}):
                raise InputError(f"{problem}. Choose another folder, or add --overwrite", "-o")
            return self
        paths = (self.path if n == 1 else self.path.with_name(f"{self.path.name}-{n}") for n in count(1))
        return replace(self, path=next(path for path in paths if not _obstacle(path, continues, own_files or {})))

    def claim_figures(self, names: Sequence[str]) -> list[str]:
        """Refuse to write over a user's figure. Returns all that the folder's studies will then have written."""
        earlier = _listed_figures(self.path)
        if earlier is None:  # a study of an earlier release kept no list, but drew the same figures
            earlier = list(names)
        for name in names:
            if (path := self.path / FIGURES / name).exists() and name not in earlier and not self.overwrite:
                raise InputError(
                    f"{path} was not written by igfw, and would be lost. Move it, or add --overwrite, and repeat the "
                    "command. The runs are kept",
                    "-o",
                )
        return sorted({*earlier, *names})


def _obstacle(folder: Path, continues: Continues, own_files: Mapping[str, str]) -> str | None:
    is_study = starts_with(folder / RECIPE, HEADER)
    foreign = [] if is_study else [RECIPE, RESULTS, LATEX, PAGE]
    foreign += [name for name, header in own_files.items() if not starts_with(folder / name, header)]
    for name in foreign:
        if (folder / name).exists():
            return f"{folder / name} was not written by igfw, and would be lost"
    if not is_study:
        return None
    with suppress(InputError):
        if continues(read_toml(folder / RECIPE), folder):
            return None
    return f"{folder} holds another study, or a larger version of this one, whose results would be lost"


def _listed_figures(folder: Path) -> list[str] | None:
    if not starts_with(folder / RECIPE, HEADER):
        return []
    for line in (folder / RECIPE).read_text("utf-8", "replace").splitlines():
        if line.startswith(FIGURES_NOTE):
            return line.removeprefix(FIGURES_NOTE).split()
    return None


def has_all_of(asked: Mapping[str, Sequence[Any]], stored: Any) -> bool:
    """Whether some lists have the same names as a stored table of lists, and each has all of its items."""
    if not isinstance(stored, Mapping) or asked.keys() != stored.keys():
        return False
    return all(item in asked[name] for name, items in stored.items() for item in items)
