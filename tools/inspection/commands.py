"""The command `check`."""

from __future__ import annotations

import math

from rich import filesize

from igfw.cli import flags
from igfw.cli.terminal import say, warn
from igfw_tools.support.text import say_pairs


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
    """Check a case for mistakes, and estimate the memory and steps that it needs.

    It prints the scheme, the range of the initial state, the estimates and any warnings. It takes no time step and
    writes no results.

    Example: `igfw check double-mach --cells 960`
    """
    from igfw.internals import step_remedy
    from igfw.provisional import Run
    from igfw_plugins.support.advice import too_many_steps
    from igfw_plugins.support.execution.machine import memory_available
    from igfw_tools.support.headline import show_case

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
