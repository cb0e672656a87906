"""A study's folder, and the names of what it holds."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from igfw import InputError
from igfw_plugins.files import starts_with
from igfw_plugins.results.folder import locked

RESULTS, LATEX, PAGE, RECIPE = "results.csv", "results.tex", "report.html", "study.toml"
FIGURES, RUNS = "figures", "runs"
HEADER = "# Written by igfw: what this study ran."


def check_folder(folder: Path) -> None:
    """Refuse a folder in which a study would replace somebody's own files."""
    if starts_with(folder / RECIPE, HEADER):
        return
    for name in (RECIPE, RESULTS, LATEX, PAGE):
        if (folder / name).exists():
            raise InputError(f"{folder / name} was not written by igfw, and would be lost. Choose another folder", "-o")


@contextmanager
def study_folder(folder: Path) -> Iterator[None]:
    check_folder(folder)
    with locked(folder):
        yield
