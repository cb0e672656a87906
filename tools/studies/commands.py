"""The commands for several runs: compare, converge, spectrum, stress, tune and assess."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from igfw.cli import flags

Grids = Annotated[
    str | None,
    flags.flag(
        "--cells",
        "A,B",
        "The grids to run on, as in `25,50,100` or `200x100,400x200`. A single number sets x, and the other axes "
        "keep their proportion to it.",
    ),
]
Vary = Annotated[
    list[str] | None,
    flags.flag(
        "--vary",
        "KEY=A,B",
        "Run with each of these values of a key, as in `constants.Re=100,200`. Repeat the flag to run every "
        "combination of several keys.",
    ),
]
Overwrite = Annotated[
    bool,
    typer.Option(
        "--overwrite",
        help="Replace a different study that is already in the folder. Repeating or extending the same study does not "
        "need this.",
    ),
]
Jobs = Annotated[
    int | None,
    flags.flag(
        "--jobs",
        "N",
        "The number of runs that go on at the same time. The default is one for each core, as far as memory allows.",
    ),
]
Threads = Annotated[int | None, flags.flag("--threads", "N", "The number of threads for each run. The default is 1.")]
Scheduler = Annotated[
    str | None,
    flags.flag(
        "--scheduler",
        "ADDRESS",
        "Send the runs to the Dask cluster whose scheduler has this address. By default they run on this machine.",
    ),
]
Reference = Annotated[
    str | None,
    flags.flag(
        "--reference",
        "WHAT",
        "What errors are measured against. `fine` is a run on a much finer grid. `auto` (the default) is the "
        "exact solution, or else `fine` if that is affordable. `none` is the exact solution or nothing. You can "
        "also give the folder of a run, a NetCDF file or a CSV file.",
    ),
]


@contextmanager
def _with_workers(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    with flags.exiting_on_signal():
        from .processes import workers_starting

        with workers_starting(jobs, scheduler):
            yield


@flags.with_scheme_flags(lists=True)
def compare(
    cases: Annotated[
        list[str] | None,
        typer.Argument(metavar="CASE...", help="The cases: TOML files, or names that `igfw cases` lists."),
    ] = None,
    campaign: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Run the study that a campaign describes, in place of CASE. Give a TOML file, or a name that `igfw "
            "cases` lists.",
        ),
    ] = None,
    *,
    scheme: flags.Scheme,
    cells: Grids = None,
    settings: flags.Settings = None,
    vary: Vary = None,
    reference: Reference = None,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    threads: Threads = None,
    engine: flags.EngineName = None,
    scheduler: Scheduler = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Compare the errors and costs of schemes on some cases and grids.

    Flags such as `--recon` and `--flux` take lists, and every combination is run, by default on each case's own grid.
    It writes a folder with `report.html`, `results.csv`, LaTeX tables, figures and the runs. Repeating the command runs
    only what is missing.

    Example: `igfw compare sod lax --recon ig4,teno5 --cells 100,200`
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
    case: Annotated[
        str | None, typer.Argument(metavar="CASE", help="The case: a TOML file, or a name that `igfw cases` lists.")
    ] = None,
    cells: Grids = None,
    campaign: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Run the study that a campaign describes, in place of CASE. Give a TOML file, or a name that `igfw "
            "cases` lists.",
        ),
    ] = None,
    *,
    quantity: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Extrapolate the last values of these columns of the history to zero spacing, as in `force_x_cone`. "
            "This needs three or more grids, and no reference.",
        ),
    ] = None,
    scheme: flags.Scheme,
    settings: flags.Settings = None,
    vary: Vary = None,
    reference: Reference = None,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    threads: Threads = None,
    engine: flags.EngineName = None,
    scheduler: Scheduler = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Measure the errors and the order of accuracy on a sequence of grids.

    The default grids have a quarter of, half of and all of the case's cells along each axis, and in 1-D also twice as
    many. It writes a folder with `report.html`, `results.csv`, LaTeX tables, figures and the runs.

    Example: `igfw converge density-wave --cells 25,50,100 --recon teno5`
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
    """Measure a scheme's dispersion, dissipation and largest stable CFL number.

    It sends density waves of each wavelength through the scheme's own code. Unlike the other commands, it uses no
    limiter unless you name one. It writes a folder with `report.html`, `results.csv`, LaTeX tables and figures.

    Example: `igfw spectrum --recon ig4,ig6,teno5`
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
    test: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Run only these tests, as in `odd-even,vacuum`. By default all are run."),
    ] = None,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Run schemes on flows that are known to break them, and print a scorecard.

    The tests include odd-even decoupling, near vacuum and slow shocks. It writes a folder with `report.html`,
    `results.csv`, figures and the runs. It exits with 0 even if a scheme fails a test.

    Example: `igfw stress --flux hllc,roe --test odd-even,vacuum`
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
    cases: Annotated[
        list[str],
        typer.Argument(metavar="CASE...", help="The cases to tune on: TOML files, or names that `igfw cases` lists."),
    ],
    free: Annotated[
        list[str] | None,
        flags.flag(
            "--free",
            "KEY=A:B",
            "A key to tune, with the range to search, as in `recon.power=0.5:3`. Repeat the flag to tune several "
            "keys together.",
        ),
    ] = None,
    check_on: Annotated[
        list[str] | None,
        flags.flag(
            "--check-on",
            "CASE,...",
            "Further cases, which the search does not see. The best values are run on them, to show whether the gain "
            "carries over.",
        ),
    ] = None,
    trials: Annotated[int, flags.flag("--trials", "N", "The number of sets of values to try. The default is 60.")] = 60,
    seed: Annotated[int, flags.flag("--seed", "N", "The seed of the search's random numbers. The default is 0.")] = 0,
    *,
    scheme: flags.Scheme,
    cells: flags.Cells = None,
    settings: flags.Settings = None,
    reference: Reference = None,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    threads: Threads = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Search for the values of a scheme's options that give the least error.

    It minimises the geometric mean of the cases' L1 errors. It writes a folder with `report.html`, the trials in
    `results.csv`, and the tuned scheme in `best.toml`. If it is interrupted, repeat the command to continue.

    Example: `igfw tune sod lax --recon weno5 --free recon.power=0.5:3`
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
        list[str] | None,
        flags.flag(
            "--against",
            "A,B",
            "The rivals to compare with, as in `ig4,teno5`. The default is two or three well-known plugins of the "
            "same kind, or else whole schemes.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Run fewer cases, on coarser grids.")] = False,
    plugin: flags.PluginFiles = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: flags.Out = None,
    overwrite: Overwrite = False,
    figure_format: flags.Format = "png",
    quiet: flags.Quiet = False,
) -> None:
    """Find where one scheme is better or worse than its established rivals.

    Name the scheme with flags such as `--recon`. The study covers the checks of `igfw plugins test`, orders of
    accuracy, dispersion, standard cases, stress tests and cost. It writes a folder with `report.html`, `results.csv`,
    figures and the runs, and exits with 0 whatever it finds.

    Example: `igfw assess --recon mine --plugin mine.py --quick`
    """
    with _with_workers(jobs, scheduler):
        from .assessment.study import assessment
        from .display import conduct
        from .execute import Workers

        flags.load_files(plugin)
        conduct(
            assessment(scheme, against, quick), out, overwrite, Workers(jobs, None, scheduler), figure_format, quiet
        )
