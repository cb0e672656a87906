"""The command `plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from igfw.cli import flags
from igfw.cli.terminal import say
from igfw_tools.analysis.commands import (
    At,
    Average,
    FrameTime,
    MeanOver,
    On,
    OutputFile,
    option,
    output_file,
    telling_words,
)


def plot(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders of runs, or that of a study.")],
    kind: Annotated[
        str,
        option(
            "KIND",
            "profile, field, contour, schlieren, surface, space-time, history, spectrum, dispersion or animation; "
            "for a study, also convergence or cost.",
        ),
    ] = "auto",
    variable: Annotated[str | None, option("NAME", "A variable or a quantity; or columns of the history.")] = None,
    at: At = None,
    time: FrameTime = None,
    on: On = None,
    average: Average = False,
    mean_over: MeanOver = None,
    zoom: Annotated[
        str | None, option("A,B[,C,D]", "A range of the horizontal axis, and of a field's vertical one.")
    ] = None,
    inset: Annotated[str | None, option("A,B[,C,D]", "The same, to enlarge inside the axes.")] = None,
    log: Annotated[str | None, option("x|y|xy", "Logarithmic axes.")] = None,
    case: Annotated[str | None, option("NAME", "Which of a study's cases to draw.")] = None,
    cells: Annotated[str | None, option("N", "Which of its grids. By default, the finest.")] = None,
    variant: Annotated[list[str] | None, option("NAME", "Only this one of its variants. Repeatable.")] = None,
    reference: Annotated[Path | None, option("PATH", "A run, NetCDF file or table to draw with the curves.")] = None,
    title: Annotated[str | None, option("TEXT", "'' for none. Here and in labels, $...$ is mathematics.")] = None,
    xlabel: Annotated[str | None, option("TEXT", "The label of the horizontal axis.")] = None,
    ylabel: Annotated[str | None, option("TEXT", "The label of the vertical axis.")] = None,
    label: Annotated[list[str] | None, option("TEXT", "A run's name in the legend. Give one for each DIR.")] = None,
    size: Annotated[str | None, option("W,H", "The figure's size, in inches; or as in 85mm,60mm.")] = None,
    cmap: Annotated[str | None, option("NAME", "One of matplotlib's colour maps, or one colour.")] = None,
    limits: Annotated[str | None, option("A,B", "The variable's range.", "--range")] = None,
    levels: Annotated[str | None, option("N|A,B,..", "How many contours, or their values.")] = None,
    dpi: Annotated[int | None, option("N", "Pixels to the inch.")] = None,
    plugin: flags.PluginFiles = None,
    figure_format: flags.Format = "png",
    out: OutputFile = None,
) -> None:
    """Draw one run, several together, or those of a study."""
    from .formats import check_format
    from .plot import plot as draw

    flags.load_files(plugin)
    parts = [
        "plot",
        case or "",
        cells or "",
        kind * (kind != "auto"),
        *telling_words(variable, at, time, on, average, mean_over),
    ]
    movie = "mp4" if figure_format.lower() == "mp4" else "gif"
    suffix = movie if kind.lower() == "animation" else check_format(figure_format)
    out = output_file(out, folders[0], [*parts, ("together" if len(folders) > 1 else "")], suffix)
    draw(
        folders,
        kind=kind,
        variable=variable,
        at=at,
        zoom=zoom,
        reference=reference,
        time=time,
        out=out,
        on=on,
        average=average,
        mean_over=mean_over,
        title=title,
        xlabel=xlabel,
        ylabel=ylabel,
        labels=label,
        size=size,
        cmap=cmap,
        range=limits,
        levels=levels,
        dpi=dpi,
        inset=inset,
        log=log,
        case=case,
        cells=cells,
        variants=variant or None,
    )
    say(str(out))
