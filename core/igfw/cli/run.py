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
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite", help="Replace a run that is already in the folder. Only files that igfw wrote are removed."
        ),
    ] = False,
    engine: flags.EngineName = None,
    uncompiled: flags.Uncompiled = False,
    wall_time: flags.WallTime = None,
    mpi: flags.Mpi = None,
    quiet: flags.Quiet = False,
) -> None:
    """Run a case to its end time, and save the results.

    It writes a folder with the final fields in NetCDF, any frames, the history as CSV, a summary and a checkpoint. The
    flags override what the case says. `igfw plugins` lists the names that flags such as `--recon` take.

    Example: `igfw run sod --recon teno5 --cells 400 -o runs/my-sod`
    """
    with flags.exiting_on_signal():
        from ..stepping.run import Run

        options = flags.options_from(mpi, plugin, engine, uncompiled, threads, wall_time, quiet)
        options.out = out or "new"
        options.overwrite = overwrite
        loaded = flags.case_from(case, scheme, cells, settings, options.ranks)
        options.ranks.agree("command or folder", ("run", str(options.out)))
        Run(loaded, options).carry_out()
