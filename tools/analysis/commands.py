"""The command `export`, and the flags that it shares with `plot`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from igfw.cli import flags
from igfw.cli.terminal import say


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


At = Annotated[list[str] | None, option("AXIS=VALUE", "Cut through the grid, as in z=1.5.")]
FrameTime = Annotated[str | None, option("T", "The frame at this time, in place of the last state.")]
On = Annotated[str | None, option("NAME", "The solid, or the side such as y_low, for --kind surface.")]
Average = Annotated[bool, typer.Option("--average", help="The mean in time, from output.average_from on.")]
MeanOver = Annotated[str | None, option("AXES", "The mean over some axes, as in x,z.")]
OutputFile = Annotated[Path | None, option("PATH", "A file, or a folder. By default, the first DIR.", "-o", "--out")]


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")],
    kind: Annotated[str, option("KIND", "cut (the default), surface, space-time or spectrum.")] = "cut",
    variable: Annotated[str | None, option("A,B", "Variables and quantities. By default, all that are stored.")] = None,
    at: At = None,
    time: FrameTime = None,
    on: On = None,
    average: Average = False,
    mean_over: MeanOver = None,
    plugin: flags.PluginFiles = None,
    out: OutputFile = None,
) -> None:
    """Write a run's fields, a cut through them, their means, its surfaces, or its energy spectrum.

    The suffix of -o picks the format: .csv (the default), .vtr, .pvd, .nc, or a plugin's.
    """
    from .export import export as write

    flags.load_files(plugin)
    out = output_file(out, folder, [kind, *telling_words(variable, at, time, on, average, mean_over)], "csv")
    write(folder, kind=kind, variable=variable, at=at, time=time, out=out, on=on, average=average, mean_over=mean_over)
    say(str(out))


def telling_words(
    variable: str | None, at: list[str] | None, time: str | None, on: str | None, average: bool, mean_over: str | None
) -> list[str]:
    """For the name of a file, from the flags."""
    means = ["average" * average, (f"over {mean_over}" if mean_over else "")]
    return [on or "", variable or "", *(at or ()), (f"t {time}" if time else ""), *means]


def output_file(out: Path | None, folder: Path, words: Sequence[str], suffix: str) -> Path:
    from igfw.internals import user_path
    from igfw_plugins.support.files.writing import slug

    path = user_path(out or folder)
    return path / f"{slug(' '.join(words))}.{suffix}" if out is None or path.is_dir() or not path.suffix else path
