"""The commands for one case: run, resume, check and cases."""

from __future__ import annotations

import os
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from igfw.cli import flags
from igfw.cli.flags import app
from igfw.cli.terminal import say, say_pairs, show_table, warn
from igfw.files import user_path
from igfw.launcher import is_launched


def _ranks(mpi: bool | None) -> Any:
    from igfw.solver.ranks import Ranks, launched_communicator

    ranks = Ranks(launched_communicator(mpi))
    if ranks.rank:  # the first rank speaks for all
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    return ranks


def _conduct(mpi: bool | None, wall_time: str | None, threads: int | None, uncompiled: bool, quiet: bool) -> Any:
    from igfw.cli.displays import RunDisplay
    from igfw.runs.driver import Conduct
    from igfw.runs.signals import deadline_after

    ranks = _ranks(mpi)
    # A launcher's pseudo-terminal leads to a log, which a progress bar would fill.
    display = RunDisplay(quiet, plain_only=uncompiled or is_launched())
    with ranks.together():
        deadline = deadline_after(wall_time)
    return Conduct(ranks, display, threads, not uncompiled, deadline=deadline)


def _load(case: str, scheme: flags.Scheme, cells: str | None, settings: Any, files: Any, ranks: Any) -> Any:
    from igfw.case.model import Case
    from igfw.case.overrides import parse_settings

    with ranks.together():
        flags.load_files(files)
        loaded = Case.load(case, cells=cells, set=parse_settings(settings or ()), **scheme)
    return loaded


@app.command()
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
    uncompiled: flags.Uncompiled = False,
    wall_time: flags.WallTime = None,
    mpi: flags.Mpi = None,
    quiet: flags.Quiet = False,
) -> None:
    """Run a case."""
    with flags.exiting_on_signal():
        from igfw.runs.driver import default_folder, start

        how = _conduct(mpi, wall_time, threads, uncompiled, quiet)
        loaded = _load(case, scheme, cells, settings, plugin, how.ranks)
        with closing(how.watcher.meter):
            start(loaded, out or partial(default_folder, loaded), overwrite, how)


@app.command()
def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")],
    settings: flags.Settings = None,
    plugin: flags.PluginFiles = None,
    threads: flags.Threads = None,
    uncompiled: flags.Uncompiled = False,
    wall_time: flags.WallTime = None,
    mpi: flags.Mpi = None,
    quiet: flags.Quiet = False,
) -> None:
    """Go on with a run from its last checkpoint."""
    with flags.exiting_on_signal():
        from igfw.case.overrides import parse_settings
        from igfw.runs.driver import go_on

        how = _conduct(mpi, wall_time, threads, uncompiled, quiet)
        with how.ranks.together():
            flags.load_files(plugin)
            changes = parse_settings(settings or ())
        with closing(how.watcher.meter):
            go_on(user_path(folder), changes, how)


@app.command()
@flags.with_scheme_flags()
def check(
    case: flags.CaseName,
    *,
    scheme: flags.Scheme,
    cells: flags.Cells = None,
    settings: flags.Settings = None,
    plugin: flags.PluginFiles = None,
    threads: flags.Threads = None,
    mpi: flags.Mpi = None,
) -> None:
    """Validate a case, and show what running it would take."""
    from igfw.cli.displays import show_case
    from igfw.solver.doubts import opening_doubts
    from igfw.solver.machine import memory_available
    from igfw.solver.resources import in_units, memory_needed
    from igfw.solver.stepper import Stepper

    ranks = _ranks(mpi)
    loaded = _load(case, scheme, cells, settings, plugin, ranks)
    stepper = Stepper(loaded, ranks, threads)
    steps, dt, too_long = stepper.expected_steps()
    show_case(stepper)
    needed = in_units(memory_needed(loaded, ranks, stepper.threads))
    say_pairs(
        [
            ("memory", f"{needed} of {in_units(memory_available())} available"),
            ("steps", f"about {steps:,.9g}, going by the first (dt = {dt:.3g})"),
            ("frames", str(len(loaded.output.frame_times(loaded.time.end)))),
        ]
    )
    doubts = [*opening_doubts(stepper), *filter(None, [too_long])]
    for doubt in doubts:
        warn(doubt)
    say("The case is valid, but see the warnings." if doubts else "The case is valid.", "bold")


@app.command()
def cases(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A case or campaign to print.")] = None,
) -> None:
    """List the shipped cases, or print one to start from."""
    from igfw.case.reading import read_toml, shipped
    from igfw.errors import InputError, unknown
    from igfw.schema import spelling

    if name is not None:
        files = shipped("campaigns") | shipped()
        if spelling(name) not in files:
            raise InputError(unknown("case", name, files))
        print(files[spelling(name)].read_text("utf-8"), end="")
        return
    tables = {name: read_toml(path) for name, path in shipped().items()}
    rows = [
        (name, t["title"], "x".join(map(str, t["grid"]["cells"])), "yes" * ("exact" in t)) for name, t in tables.items()
    ]
    show_table("Cases, for `igfw run NAME`", ("name", "title", "cells", "exact"), rows, left=(0, 1, 3))
    campaigns = [(name, read_toml(path)["title"]) for name, path in shipped("campaigns").items()]
    show_table("Campaigns, for `igfw compare --campaign NAME`", ("name", "title"), campaigns, left=(0, 1))
