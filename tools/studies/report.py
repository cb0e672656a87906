"""A study's outputs: the CSV file, the LaTeX tables, the figures, and one HTML page that needs no network."""

from __future__ import annotations

import base64
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas
import tomli_w
from matplotlib.figure import Figure

import igfw.internals
from igfw import RunFailed
from igfw.internals import PACKAGE, VERSION, registry
from igfw.plugin import Plugin
from igfw_plugins.support.files.writing import slug, write_whole
from igfw_tools.analysis.export import csv_text
from igfw_tools.figures.fitting import fit
from igfw_tools.figures.style import rendered
from igfw_tools.figures.subject import OWN_RESULTS

from . import latex
from .campaign import Campaign
from .copies import Copies
from .folder import FIGURES, FIGURES_NOTE, HEADER, LATEX, PAGE, RECIPE, RESULTS, Destination
from .tables import TextTable

PAGE_DPI = 150
RANKING, SCORECARD = "Ranking", "Scorecard"
"""The titles of the sections that sum up all the cases."""


@dataclass(eq=False)
class Exhibit:
    """A figure, and how its file is to be written."""

    figure: Figure
    format: str = ""
    """By default, the study's."""
    dpi: int = PAGE_DPI
    keeps_size: bool = False
    movie: bytes = b""

    def rendered(self, figure_format: str, dpi: int) -> bytes:
        # The layout fills a figure, unless its axes must keep their shape.
        has_margins = any(axes.get_aspect() != "auto" for axes in self.figure.axes)
        return rendered(self.figure, figure_format, dpi, cropped=has_margins and not self.keeps_size)


@dataclass
class Section:
    title: str
    text: str = ""
    tables: list[TextTable] = field(default_factory=list)
    figures: dict[str, Exhibit] = field(default_factory=dict)
    is_detail: bool = False
    """Whether the terminal and LaTeX leave its tables out."""
    journal_tables: list[TextTable] | None = None
    """What LaTeX has in place of its tables."""

    def add_figure(self, name: str, figure: Figure) -> None:
        self.figures[name] = Exhibit(fit(figure))


@dataclass
class StudyReport:
    title: str
    data: pandas.DataFrame
    sections: list[Section]
    notes: list[str]
    """What the reader must know before trusting the figures."""
    recipe: str
    command: str
    """That which repeats the study from within its folder, without the flags that load plugins."""
    plugins: Sequence[Plugin]
    legend: str
    varied: Sequence[str] = ()
    """The columns that hold the keys of a sweep."""
    copies: Copies = field(default_factory=Copies)
    campaign: Campaign | None = None
    """As the recipe has it, reading the copies."""
    has_failed: bool = False
    """Whether something that was asked for could not be done."""
    opening: dict[str, list[str]] = field(default_factory=dict)
    """What comes before all else: some lines under each heading."""
    other_packages: Mapping[str, str] = field(default_factory=dict)
    """The versions of packages that the study needs, though they have none of its plugins."""
    images: dict[Exhibit, str] = field(default_factory=dict)
    """Each figure as a PNG file in Base64, once the report has been written."""

    @property
    def terminal_tables(self) -> list[TextTable]:
        return [table for section in self.sections if not section.is_detail for table in section.tables]

    def write(self, destination: Destination, figure_format: str = "png") -> None:
        folder = destination.path
        figures = self._named_figures(figure_format)
        listed = " ".join(destination.claim_figures(list(figures)))
        entries = list(dict.fromkeys(registry().entry_of(type(plugin)) for plugin in self.plugins))
        packages = {PACKAGE: VERSION} | {entry.package: entry.version for entry in entries if entry.version}
        packages |= self.other_packages
        recipe = f"{self.recipe}\n{tomli_w.dumps({'packages': packages})}"
        command = self.command + self.copies.keep_plugin_files()
        one_line = "".join(character if character.isprintable() else " " for character in command)
        facts = {
            "recipe": recipe,
            "command": command,
            "credits": [(f"{e.plugin.kind} {e.plugin.name}", _origin(e), e.plugin.citation) for e in entries],
            "packages": packages,
            "machine": f"{platform.system()}, {_processor()}, Python {platform.python_version()}",
        }
        try:
            self.copies.write(folder)
            write_whole(folder / RECIPE, f"{HEADER}\n{FIGURES_NOTE} {listed}\n# To repeat it: {one_line}\n{recipe}")
            for name in (RESULTS, OWN_RESULTS):
                write_whole(folder / name, csv_text(self.data))
            write_whole(folder / LATEX, latex.document(self._journal_tables()))
            self.images = _write_figures(figures, folder / FIGURES)
            text = _template("report").render(report=self, version=VERSION, today=date.today(), **facts)
            write_whole(folder / PAGE, text)
        except OSError as error:
            raise RunFailed(
                f"cannot write to {folder}: {error.strerror}. Repeat the command once there is room"
            ) from None

    def findings_html(self) -> str:
        """Return the verdict, the notes, the tables and any figures, as a part of a page."""
        return _template("findings").render(report=self)

    def _journal_tables(self) -> Iterator[TextTable]:
        for section in self.sections:
            if section.journal_tables is not None:
                yield from section.journal_tables
            elif not section.is_detail:
                yield from section.tables

    def _named_figures(self, figure_format: str) -> dict[str, Exhibit]:
        figures: dict[str, Exhibit] = {}
        for section in self.sections:
            for name, exhibit in section.figures.items():
                stem = f"{slug(section.title)}-{slug(name)}"
                suffix = exhibit.format or figure_format
                if f"{stem}.{suffix}" in figures:
                    stem += f"-{len(figures)}"
                figures[f"{stem}.{suffix}"] = exhibit
        return figures


def _template(name: str) -> jinja2.Template:
    def source(file_name: str) -> str:
        return resources.files(__package__).joinpath(file_name).read_text("utf-8")

    environment = jinja2.Environment(loader=jinja2.FunctionLoader(source), autoescape=True, trim_blocks=True)
    return environment.get_template(f"{name}.html.jinja")


def _origin(entry: Any) -> str:
    """A file goes by its name, as its path means nothing to a reader elsewhere."""
    return Path(entry.package).name if Path(entry.package) in registry().files else str(entry.origin)


def _write_figures(figures: Mapping[str, Exhibit], folder: Path) -> dict[Exhibit, str]:
    """Returns each as a PNG file in Base64, for the page."""
    folder.mkdir(exist_ok=True)
    images = {}
    for name, exhibit in figures.items():
        suffix = name.rpartition(".")[2]
        image = exhibit.rendered("png", PAGE_DPI)
        is_same = (suffix, exhibit.dpi) == ("png", PAGE_DPI)
        write_whole(folder / name, exhibit.movie or (image if is_same else exhibit.rendered(suffix, exhibit.dpi)))
        images[exhibit] = base64.b64encode(image).decode()
    return images


def _processor() -> str:
    """As the compiler names it, if there is one."""
    target = getattr(igfw.internals, "compiler_target", None)
    return str(target().cpu) if target else platform.machine()
