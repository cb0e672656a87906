"""The commands for stored runs: plot and export."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from igfw.cli import flags
from igfw.cli.flags import app
from igfw.cli.terminal import say
from igfw.files import slug, user_path


def _text(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


At = Annotated[list[str] | None, _text("AXIS=VALUE", "Cut through the grid, as in z=1.5.")]
Time = Annotated[str | None, _text("T", "The frame at this time, in place of the last state.")]
Out = Annotated[Path | None, _text("PATH", "A file, or a folder. By default, the first DIR.", "-o", "--out")]


@app.command()
def plot(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders of runs.")],
    kind: Annotated[str, _text("KIND", "profile, field, contour, schlieren, history, spectrum or animation.")] = "auto",
    variable: Annotated[str | None, _text("NAME", "A variable or a quantity; or columns of the history.")] = None,
    at: At = None,
    time: Time = None,
    zoom: Annotated[str | None, _text("A,B", "A range of the horizontal axis.")] = None,
    reference: Annotated[Path | None, _text("PATH", "A run, NetCDF file or table to draw with the curves.")] = None,
    title: Annotated[str | None, _text("TEXT", "'' for none. Here and in labels, $...$ is mathematics.")] = None,
    xlabel: Annotated[str | None, _text("TEXT", "The label of the horizontal axis.")] = None,
    ylabel: Annotated[str | None, _text("TEXT", "The label of the vertical axis.")] = None,
    label: Annotated[list[str] | None, _text("TEXT", "A run's name in the legend. Give one for each DIR.")] = None,
    size: Annotated[str | None, _text("W,H", "The figure's size, in inches.")] = None,
    cmap: Annotated[str | None, _text("NAME", "One of matplotlib's colour maps.")] = None,
    limits: Annotated[str | None, _text("A,B", "The variable's range.", "--range")] = None,
    levels: Annotated[str | None, _text("N|A,B,..", "How many contours, or their values.")] = None,
    dpi: Annotated[int | None, _text("N", "Pixels to the inch.")] = None,
    plugin: flags.PluginFiles = None,
    figure_format: flags.Format = "png",
    out: Out = None,
) -> None:
    """Draw one run, or several together."""
    from igfw_tools.figures.plot import plot as draw
    from igfw_tools.figures.style import check_format

    flags.load_files(plugin)
    parts = ["plot", kind * (kind != "auto"), variable or "", *(at or ()), f"t {time}" * bool(time)]
    movie = "mp4" if figure_format.lower() == "mp4" else "gif"
    suffix = movie if kind.lower() == "animation" else check_format(figure_format)
    out = _file(out, folders[0], [*parts, "together" * (len(folders) > 1)], suffix)
    draw(
        folders,
        kind=kind,
        variable=variable,
        at=at,
        zoom=zoom,
        reference=reference,
        time=time,
        out=out,
        title=title,
        xlabel=xlabel,
        ylabel=ylabel,
        labels=label,
        size=size,
        cmap=cmap,
        range=limits,
        levels=levels,
        dpi=dpi,
    )
    say(str(out))


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")],
    kind: Annotated[str, _text("KIND", "cut (the default), or spectrum.")] = "cut",
    variable: Annotated[str | None, _text("A,B", "Variables and quantities. By default, all that are stored.")] = None,
    at: At = None,
    time: Time = None,
    plugin: flags.PluginFiles = None,
    out: Out = None,
) -> None:
    """Write a run's fields, a cut through them, or their energy spectrum, as CSV."""
    from igfw_tools.analysis.export import export as write

    flags.load_files(plugin)
    out = _file(out, folder, [kind, variable or "", *(at or ()), f"t {time}" * bool(time)], "csv")
    write(folder, kind=kind, variable=variable, at=at, time=time, out=out)
    say(str(out))


def _file(out: Path | None, folder: Path, words: Sequence[str], suffix: str) -> Path:
    path = user_path(out or folder)
    return path / f"{slug(' '.join(words))}.{suffix}" if out is None or path.is_dir() or not path.suffix else path
