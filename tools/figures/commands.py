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
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="The folders of one or more runs, or the folder of one study."),
    ],
    kind: Annotated[
        str,
        option(
            "KIND",
            "The kind of figure: `profile`, `field`, `contour`, `schlieren`, `surface`, `space-time`, `history`, "
            "`spectrum`, `dispersion` or `animation`. A study also has `convergence` and `cost`. The default is a "
            "profile for data on a line, and otherwise a field.",
        ),
    ] = "auto",
    variable: Annotated[
        str | None,
        option(
            "NAME",
            "The variable or quantity to draw, such as `p` or `vorticity`. The default is `rho`, or `p` on a surface. "
            "For `--kind history`, list columns of the history.",
        ),
    ] = None,
    at: At = None,
    time: FrameTime = None,
    on: On = None,
    average: Average = False,
    mean_over: MeanOver = None,
    zoom: Annotated[
        str | None,
        option(
            "A,B[,C,D]",
            "Zoom in on this range of the horizontal axis, as in `0.6,0.9`. For a field, two more numbers give the "
            "range of the vertical axis.",
        ),
    ] = None,
    inset: Annotated[
        str | None,
        option(
            "A,B[,C,D]",
            "Enlarge this range of the horizontal axis in an inset. A field needs two more numbers, for the vertical "
            "axis.",
        ),
    ] = None,
    log: Annotated[str | None, option("x|y|xy", "Make these axes of a curve logarithmic.")] = None,
    case: Annotated[
        str | None, option("NAME", "The case of a study to draw. It is needed only if the study has several.")
    ] = None,
    cells: Annotated[
        str | None, option("N", "The grid of a study to draw, as in `200`. The default is the finest.")
    ] = None,
    variant: Annotated[
        list[str] | None,
        option(
            "NAME",
            "Draw only this variant, or scheme, of a study. Repeat the flag to draw several. By default all are drawn.",
        ),
    ] = None,
    reference: Annotated[
        Path | None,
        option(
            "PATH",
            "Reference data to draw beside the curves: the folder of a run, a NetCDF file, or a table such as a CSV "
            "file.",
        ),
    ] = None,
    title: Annotated[
        str | None,
        option(
            "TEXT",
            "The title of the figure, or `''` for none. In the title and the labels, text within `$...$` is set as "
            "mathematics.",
        ),
    ] = None,
    xlabel: Annotated[str | None, option("TEXT", "The label of the horizontal axis.")] = None,
    ylabel: Annotated[str | None, option("TEXT", "The label of the vertical axis.")] = None,
    label: Annotated[
        list[str] | None,
        option(
            "TEXT",
            "The name of a run in the legend. Give the flag once for each run. By default the legend names what "
            "differs between the runs.",
        ),
    ] = None,
    size: Annotated[
        str | None,
        option(
            "W,H", "The width and height of the figure, in inches as in `3.4,2.6`, or with units as in `85mm,60mm`."
        ),
    ] = None,
    cmap: Annotated[
        str | None,
        option(
            "NAME", "The colours of a field: a matplotlib colour map such as `viridis`, or one colour such as `black`."
        ),
    ] = None,
    limits: Annotated[
        str | None,
        option(
            "A,B",
            "The range of the variable, which sets the colour scale of a field or the vertical axis of a curve. By "
            "default it fits the data.",
            "--range",
        ),
    ] = None,
    levels: Annotated[
        str | None, option("N|A,B,..", "The number of contours, as in `30`, or their values, as in `1,1.5,2`.")
    ] = None,
    dpi: Annotated[
        int | None, option("N", "The resolution, in pixels per inch. The default is 200, or 100 for an animation.")
    ] = None,
    plugin: flags.PluginFiles = None,
    figure_format: flags.Format = "png",
    out: OutputFile = None,
) -> None:
    """Draw a figure of one run, of several runs together, or of a study.

    It writes one file, and prints its path. The suffix after `-o` picks the format: `.png`, `.svg` or `.pdf`, or for an
    animation `.gif` or `.mp4`.

    Example: `igfw plot runs/my-sod --variable mach -o mach.png`
    """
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
