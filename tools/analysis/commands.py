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


At = Annotated[
    list[str] | None,
    option(
        "AXIS=VALUE",
        "Cut through the grid at this position, as in `z=1.5`. Repeat the flag to cut along a second axis.",
    ),
]
FrameTime = Annotated[
    str | None, option("T", "Use the frame that was stored at this time. The default is the run's last state.")
]
On = Annotated[
    str | None,
    option(
        "NAME",
        "The wall for `--kind surface`: the name of a solid, or a side such as `y_low`. It is needed only if "
        "there are several.",
    ),
]
Average = Annotated[
    bool,
    typer.Option(
        "--average",
        help="Use the mean in time. The case must have set `output.average_from`, the time at which the averaging "
        "starts.",
    ),
]
MeanOver = Annotated[str | None, option("AXES", "Take the mean over these axes, as in `x,z`.")]
OutputFile = Annotated[
    Path | None,
    option(
        "PATH",
        "The file to write, or a folder to write it in. The default is the folder that is read, or the first of them.",
        "-o",
        "--out",
    ),
]


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that holds the run.")],
    kind: Annotated[
        str,
        option(
            "KIND",
            "What to write. `cut` (the default) is the fields on the whole grid, or where `--at` cuts it. `surface` "
            "is the pressure, shear and heat flux on a wall. `space-time` is the fields of every frame. `spectrum` is "
            "the kinetic energy by wavenumber.",
        ),
    ] = "cut",
    variable: Annotated[
        str | None,
        option(
            "A,B", "The variables and quantities to write, as in `rho,mach`. The default is all that the run stored."
        ),
    ] = None,
    at: At = None,
    time: FrameTime = None,
    on: On = None,
    average: Average = False,
    mean_over: MeanOver = None,
    plugin: flags.PluginFiles = None,
    out: OutputFile = None,
) -> None:
    """Write a run's results to a file for another program, such as CSV or VTK.

    The suffix after `-o` picks the format: `.csv` (the default), `.vtr` for VTK, `.pvd` for all the frames in ParaView,
    `.nc` for NetCDF, or that of a plugin. It prints the path of the file.

    Example: `igfw export runs/my-sod --variable rho,mach -o sod.csv`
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
