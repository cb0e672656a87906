"""The commands for one case: run, resume, check and cases."""

from __future__ import annotations

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from igfw.cli import flags
from igfw.files import user_path


def _conduct(
    mpi: bool | None,
    wall_time: str | None,
    threads: int | None,
    files: Any,
    choice: str | None,
    uncompiled: bool,
    quiet: bool,
) -> Any:
    from igfw.discretisation.executor import choose_engine
    from igfw_plugins.engines.mpi.launcher import is_launched
    from igfw_plugins.results.running import Conduct
    from igfw_plugins.results.signals import deadline_after
    from igfw_tools.terminal.display import RunDisplay

    ranks = flags.ranks_from(mpi)
    # A launcher's pseudo-terminal leads to a log, which a progress bar would fill.
    with ranks.together():
        flags.load_files(files)
        deadline, engine = deadline_after(wall_time), choose_engine(choice, not uncompiled)
    display = RunDisplay(quiet, plain_only=not engine.traces or is_launched())
    return Conduct(ranks, display, threads, engine, deadline=deadline)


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
        from igfw_plugins.results.running import default_folder, start

        how = _conduct(mpi, wall_time, threads, plugin, engine, uncompiled, quiet)
        loaded = flags.case_from(case, scheme, cells, settings, None, how.ranks)
        with closing(how.watcher.meter):
            start(loaded, out or partial(default_folder, loaded), overwrite, how)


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
    """Go on with a run from its last checkpoint."""
    with flags.exiting_on_signal():
        from igfw.case.overrides import parse_settings
        from igfw_plugins.results.running import go_on

        how = _conduct(mpi, wall_time, threads, plugin, engine, uncompiled, quiet)
        with how.ranks.together():
            changes = parse_settings(settings or ())
        with closing(how.watcher.meter):
            go_on(user_path(folder), changes, how)
