"""The commands for several runs: compare, converge, spectrum, stress, tune and assess."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from igfw.cli import flags

Grids = Annotated[str | None, flags.flag("--cells", "A,B", "The grids, as in 25,50,100 or 200x100,400x200.")]
Vary = Annotated[
    list[str] | None, flags.flag("--vary", "KEY=A,B", "Sweep a key, as in constants.Re=100,200. Repeatable.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace another study in that folder.")]
Jobs = Annotated[int | None, flags.flag("--jobs", "N", "Runs at once. By default, one to a core.")]
Scheduler = Annotated[str | None, flags.flag("--scheduler", "ADDRESS", "Run on the Dask cluster with this scheduler.")]
Reference = Annotated[str | None, flags.flag("--reference", "WHAT", "auto, none, fine, or a NetCDF or CSV file.")]


@contextmanager
def _with_workers(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    with flags.exiting_on_signal():
        from .processes import workers_starting

        with workers_starting(jobs, scheduler):
            yield


@flags.with_scheme_flags(lists=True)
def compare(
    cases: Annotated[list[str] | None, typer.Argument(metavar="CASE...", help="TOML files or shipped cases.")] = None,
    campaign: Annotated[
        str | None, typer.Option(metavar="FILE", help="A campaign file, or a shipped campaign.")
    ] = None,
    *,
    scheme: flags.Scheme,
    cells: Grids = None,
    settings: flags.Settings = None,
    vary: Vary = None,
    reference: Reference = None,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    threads: flags.Threads = None,
    engine: flags.EngineName = None,
    scheduler: Scheduler = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Compare schemes on some cases and grids, and write a report.

    The scheme flags take lists, which are crossed.
    """
    with _with_workers(jobs, scheduler):
        from igfw.internals import parse_settings

        from .campaign import parse_vary
        from .compare import requested
        from .display import conduct
        from .execute import Workers

        flags.load_files(plugin)
        study = requested(
            cases or [], scheme, cells, parse_settings(settings or ()), reference, campaign, parse_vary(vary or ())
        )
        conduct(study.on(engine), out, overwrite, Workers(jobs, threads, scheduler), figure_format, quiet)


@flags.with_scheme_flags(lists=True)
def converge(
    case: Annotated[str | None, typer.Argument(metavar="CASE", help="A TOML file, or a shipped case.")] = None,
    cells: Grids = None,
    campaign: Annotated[str | None, typer.Option(metavar="FILE", help="A campaign file, in place of CASE.")] = None,
    *,
    quantity: Annotated[
        str | None, typer.Option(metavar="A,B", help="Columns of the history to extrapolate, such as force_x_nose.")
    ] = None,
    scheme: flags.Scheme,
    settings: flags.Settings = None,
    vary: Vary = None,
    reference: Reference = None,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    threads: flags.Threads = None,
    engine: flags.EngineName = None,
    scheduler: Scheduler = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Measure errors and orders on a sequence of grids.

    Without --cells, they are the case's own, a half and a quarter of it, and in 1-D also twice it.
    """
    with _with_workers(jobs, scheduler):
        from igfw.internals import parse_settings

        from .campaign import parse_vary
        from .converge import convergence_study
        from .display import conduct
        from .execute import Workers

        flags.load_files(plugin)
        study = convergence_study(
            case, scheme, cells, parse_settings(settings or ()), reference, parse_vary(vary or ()), campaign, quantity
        )
        conduct(study.on(engine), out, overwrite, Workers(jobs, threads, scheduler), figure_format, quiet)


@flags.with_scheme_flags(lists=True)
def spectrum(
    *,
    scheme: flags.Scheme,
    plugin: flags.PluginFiles = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Measure dispersion, dissipation and the largest stable CFL.

    With no limiter named, none is used.
    """
    from .display import show_report, wanted_folder
    from .spectrum import spectrum_destination, spectrum_study

    flags.load_files(plugin)
    destination = spectrum_destination(scheme, wanted_folder(out, overwrite, "spectrum"))
    _, report = spectrum_study(scheme, destination, figure_format)
    show_report(report, destination.path, quiet)


@flags.with_scheme_flags(lists=True)
def stress(
    *,
    scheme: flags.Scheme,
    test: Annotated[list[str] | None, typer.Option(metavar="A,B", help="Only these tests, such as odd-even.")] = None,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Find where schemes break, and print a scorecard.

    It exits with 0 whatever it finds.
    """
    with flags.exiting_on_signal():
        from .campaign import listed
        from .display import conduct
        from .execute import Workers
        from .stress import StressStudy

        flags.load_files(plugin)
        conduct(StressStudy(scheme, listed(test)), out, overwrite, Workers(jobs, None, scheduler), figure_format, quiet)


@flags.with_scheme_flags()
def tune(
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="The TOML files or shipped cases to tune on.")],
    free: Annotated[
        list[str] | None, flags.flag("--free", "KEY=A:B", "A key and its range, as in recon.power=0.5:3. Repeatable.")
    ] = None,
    check_on: Annotated[
        list[str] | None, flags.flag("--check-on", "CASE,...", "Cases that the search does not see. Repeatable.")
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", help="How many sets of values to try.")] = 60,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the search.")] = 0,
    *,
    scheme: flags.Scheme,
    cells: flags.Cells = None,
    settings: flags.Settings = None,
    reference: Reference = None,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    threads: flags.Threads = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Search for the options that give a scheme its least error, and write a report.

    It minimises the geometric mean of the cases' L1 errors. The same command goes on after an interruption.
    """
    with flags.exiting_on_signal():
        from .campaign import listed
        from .display import conduct
        from .execute import Workers
        from .tune import requested

        flags.load_files(plugin)
        tuning = requested(cases, free, listed(check_on), scheme, cells, settings, reference, trials, seed)
        conduct(tuning, out, overwrite, Workers(jobs, threads), figure_format, quiet)


@flags.with_scheme_flags()
def assess(
    *,
    scheme: flags.Scheme,
    against: Annotated[
        list[str] | None, flags.flag("--against", "A,B", "Its rivals. By default, the usual ones of its kind.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer cases, on coarser grids.")] = False,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Find where a scheme wins and loses against its rivals, and write a report.

    It covers the plugin's checks, orders, dispersion, the usual cases, stress tests and cost. It exits with 0 whatever
    it finds.
    """
    with _with_workers(jobs, scheduler):
        from .assessment.study import assessment
        from .display import conduct
        from .execute import Workers

        flags.load_files(plugin)
        conduct(
            assessment(scheme, against, quick), out, overwrite, Workers(jobs, None, scheduler), figure_format, quiet
        )
