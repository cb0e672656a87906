"""The commands `check` and `cases`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer
from rich import filesize

from igfw import InputError
from igfw.cli import flags
from igfw.cli.terminal import say, warn
from igfw_tools.terminal.text import say_pairs, show_table


@flags.with_scheme_flags()
def check(
    case: flags.CaseName,
    *,
    scheme: flags.Scheme,
    cells: flags.Cells = None,
    settings: flags.Settings = None,
    plugin: flags.PluginFiles = None,
    threads: flags.Threads = None,
    engine: flags.EngineName = None,
    mpi: flags.Mpi = None,
) -> None:
    """Validate a case, and show what running it would take."""
    from igfw.provisional import Run, step_remedy
    from igfw_plugins.engines.machine import memory_available
    from igfw_plugins.observers.warnings import too_many_steps
    from igfw_tools.terminal.display import show_case

    from .start import start_ranges

    options = flags.options_from(mpi, plugin, engine, False, threads)
    options.is_run = False
    run = Run(flags.case_from(case, scheme, cells, settings, options.ranks), options)
    time = run.case.time
    dt, safe_dt = run.stepper.first_step()
    steps = math.ceil(
        min(time.end / max(dt, 1e-300) * (1 - 1e-12), 1e300 if time.max_steps is None else time.max_steps)
    )
    too_long = step_remedy(run.case, dt, safe_dt) if min(dt, time.end) > safe_dt else None
    show_case(run.stepper)
    output = run.case.output
    needed = filesize.decimal(run.stepper.executor.workspace.bytes_reserved)
    frames = output.frame_times(run.case.time.end) if hasattr(output, "frame_times") else []
    say_pairs(
        [
            *start_ranges(run.stepper),
            ("memory", f"{needed} of {filesize.decimal(memory_available())} available"),
            ("steps", f"about {steps:,.9g}, going by the first (dt = {dt:.3g})"),
            ("frames", str(len(frames))),
        ]
    )
    messages = [*run.warnings, *filter(None, [too_long, too_many_steps(run.stepper)])]
    for message in messages:
        warn(message)
    say("The case is valid, but see the warnings." if messages else "The case is valid.", "bold")


def cases(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A case or campaign to print.")] = None,
) -> None:
    """List the shipped cases, or print one to start from."""
    from igfw import InputError
    from igfw.provisional import named_cases, read_toml, spelling, unknown
    from igfw_configs import shipped

    offered = {name: paths[-1] for name, paths in named_cases().items()}
    if name is not None:
        files = shipped("campaigns") | offered
        if spelling(name) not in files:
            raise InputError(unknown("case", name, files))
        print(files[spelling(name)].read_text("utf-8"), end="")
        return
    rows = [_described(name, path) for name, path in offered.items()]
    show_table("Cases, for `igfw run NAME`", ("name", "title", "cells", "exact"), rows, left=(0, 1, 3))
    campaigns = [(name, read_toml(path)["title"]) for name, path in shipped("campaigns").items()]
    show_table("Campaigns, for `igfw compare --campaign NAME`", ("name", "title"), campaigns, left=(0, 1))


def _described(name: str, path: Path) -> tuple[str, ...]:
    """A row of the list. One package's faulty case must not hide the others."""
    from igfw.provisional import parse_cells, read_toml, spelling

    try:
        tables = {spelling(key): table for key, table in read_toml(path).items()}
    except InputError as error:
        return name, str(error), "", ""
    cells = tables["grid"].get("cells", "") if isinstance(tables.get("grid"), dict) else ""
    return name, str(tables.get("title", "")), "x".join(map(str, parse_cells(cells))), "yes" * ("exact" in tables)
