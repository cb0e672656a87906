"""The command `resume`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from igfw.cli import flags


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")],
    settings: flags.Settings = None,
    plugin: flags.PluginFiles = None,
    threads: flags.Threads = None,
    engine: flags.EngineName = None,
    uncompiled: flags.Uncompiled = False,
    wall_time: flags.WallTime = None,
    mpi: flags.Mpi = None,
    quiet: flags.Quiet = False,
) -> None:
    """Continue a run from its last checkpoint.

    `--set` may change the keys of `time` and `output`, and also `observers`, `title`, `scheme.positivity` and
    `scheme.face_fallback`. The rest of the case is fixed. A run that used `--plugin` needs that flag again. For
    example, `igfw resume runs/sod-sharp --set time.end=0.4` takes a run on to a later time.
    """
    with flags.exiting_on_signal():
        from igfw.internals import parse_settings, user_path

        from .running import resumed

        options = flags.options_from(mpi, plugin, engine, uncompiled, threads, wall_time, quiet)
        with options.ranks.together():
            changes = parse_settings(settings or ())
        with resumed(user_path(folder), changes, options, keeps_precision=not (engine or uncompiled)) as run:
            run.carry_out()
