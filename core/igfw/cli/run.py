"""The command `run`."""

from __future__ import annotations

from typing import Annotated

import typer

from . import flags


@flags.with_scheme_flags()
def run(
    case: flags.CaseName,
    *,
    scheme: flags.Scheme,
    cells: flags.Cells = None,
    settings: flags.Settings = None,
    plugin: flags.PluginFiles = None,
    threads: flags.Threads = None,
    out: flags.Out = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run that the folder holds.")] = False,
    engine: flags.EngineName = None,
    uncompiled: flags.Uncompiled = False,
    wall_time: flags.WallTime = None,
    mpi: flags.Mpi = None,
    quiet: flags.Quiet = False,
) -> None:
    """Run a case."""
    with flags.exiting_on_signal():
        from ..stepping.run import Run

        options = flags.options_from(mpi, plugin, engine, uncompiled, threads, wall_time, quiet)
        options.out = out or "new"
        options.overwrite = overwrite
        loaded = flags.case_from(case, scheme, cells, settings, options.ranks)
        options.ranks.agree("command or folder", ("run", str(options.out)))
        Run(loaded, options).carry_out()
