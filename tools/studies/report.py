"""A study's outputs: the CSV file, the LaTeX tables, the figures, and one HTML page that needs no network."""

from __future__ import annotations

import base64
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from importlib import resources
from pathlib import Path

import jinja2
import pandas
from matplotlib.figure import Figure

import igfw.provisional
from igfw import RunFailed
from igfw.provisional import VERSION
from igfw_plugins.files import slug, write_whole
from igfw_tools.analysis.export import csv_text
from igfw_tools.figures.style import rendered

from .folder import FIGURES, FIGURES_NOTE, HEADER, LATEX, PAGE, RECIPE, RESULTS, Destination
from .tables import TextTable


@dataclass
class Section:
    title: str
    text: str = ""
    tables: list[TextTable] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    is_detail: bool = False
    """Whether only the page shows its tables."""


@dataclass
class Report:
    title: str
    data: pandas.DataFrame
    sections: list[Section]
    notes: list[str]
    """What the reader must know before trusting the figures."""
    recipe: str
    command: str
    plugins: Sequence[tuple[str, str, str]]
    """Each plugin's name, origin and citation."""
    legend: str
    varied: Sequence[str] = ()
    """The columns that hold the keys of a sweep."""

    @property
    def tables(self) -> list[TextTable]:
        return [table for section in self.sections if not section.is_detail for table in section.tables]

    def write(self, destination: Destination, figure_format: str = "png") -> None:
        folder, figures = destination.path, self._named_figures(figure_format)
        listed = " ".join(destination.claim_figures(list(figures)))
        try:
            write_whole(folder / RECIPE, f"{HEADER}\n{FIGURES_NOTE} {listed}\n{self.recipe}")
            write_whole(folder / RESULTS, csv_text(self.data))
            write_whole(folder / LATEX, "\n".join(table.latex() for table in self.tables))
            images = _write_figures(figures, folder / FIGURES, figure_format)
            template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
            machine = f"{platform.system()}, {_processor()}, Python {platform.python_version()}"
            page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template)
            write_whole(
                folder / PAGE,
                page.render(report=self, images=images, version=VERSION, machine=machine, today=date.today()),
            )
        except OSError as error:
            raise RunFailed(
                f"cannot write to {folder}: {error.strerror}. Repeat the command once there is room"
            ) from None

    def _named_figures(self, figure_format: str) -> dict[str, Figure]:
        figures: dict[str, Figure] = {}
        for section in self.sections:
            for kind, figure in section.figures.items():
                stem = f"{slug(section.title)}-{slug(kind)}"
                if f"{stem}.{figure_format}" in figures:
                    stem += f"-{len(figures)}"
                figures[f"{stem}.{figure_format}"] = figure
        return figures


def _write_figures(figures: Mapping[str, Figure], folder: Path, figure_format: str) -> dict[Figure, str]:
    """Returns each as a PNG file in Base64, for the page."""
    folder.mkdir(exist_ok=True)
    images = {}
    for name, figure in figures.items():
        # The layout fills a figure, unless its axes must keep their shape.
        cropped = any(axes.get_aspect() != "auto" for axes in figure.axes)
        image = rendered(figure, cropped=cropped)
        write_whole(
            folder / name, image if figure_format == "png" else rendered(figure, figure_format, cropped=cropped)
        )
        images[figure] = base64.b64encode(image).decode()
    return images


def _processor() -> str:
    """As the compiler names it, if there is one."""
    target = getattr(igfw.provisional, "compiler_target", None)
    return str(target().cpu) if target else platform.machine()
