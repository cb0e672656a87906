"""What a study shows as it goes and ends."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from igfw.cli.terminal import say, warn
from igfw.internals import Stopped
from igfw_plugins.output.results.folder import RUNS
from igfw_plugins.support.files.writing import slug
from igfw_tools.support.progress import TerminalMeter
from igfw_tools.support.text import duration, say_pairs, show_table

from . import folder as names
from .compare import Study
from .execute import StudyWatcher, Workers
from .plan import PlannedRun
from .progress import StudyProgress

if TYPE_CHECKING:
    from .report import StudyReport
    from .stress import StressStudy
    from .tune import Tuning


class StudyDisplay(StudyProgress):
    """On a terminal, there is also a line for each run."""

    meter: TerminalMeter

    def planned(self, missing: Sequence[PlannedRun], reused: int) -> None:
        super().planned(missing, reused)
        say(f"{len(missing) + reused} runs: {len(missing)} to do, {reused} reused", "bold")

    def refining(self, missing: Sequence[PlannedRun]) -> None:
        super().refining(missing)
        if missing:
            say(f"{len(missing)} more to do, for the references", "bold")

    def finished(self, run: PlannedRun) -> None:
        super().finished(run)
        outcome = f"done in {duration(run.summary['stepping_seconds'])}" if run.is_done else "FAILED"
        self.meter.line(f"  {len(self.ended)}/{len(self.runs_to_do)}  {run.label}: {outcome}")


def wanted_folder(out: Path | None, overwrite: bool, name: str) -> names.Destination:
    """That which `-o` gives, or else one under runs/ with the study's name."""
    return names.Destination(out or RUNS / slug(name), overwrite, is_default=out is None)


def conduct(
    study: Study | StressStudy | Tuning,
    out: Path | None,
    overwrite: bool,
    workers: Workers,
    figure_format: str,
    quiet: bool,
) -> None:
    """Exits with 1 if any run failed, after reporting on the rest. To a stress test a failure is a finding."""
    destination = study.destination(wanted_folder(out, overwrite, study.name))
    display = StudyDisplay(TerminalMeter)
    try:
        with closing(display):
            report = study.conduct(destination, workers, StudyWatcher() if quiet else display, figure_format)
    except Stopped:
        warn("stopped. Repeat the same command to continue from here")
        raise
    show_report(
        report, destination.path, quiet, [(what, str(destination.path / name)) for what, name in study.own_files]
    )
    if report.has_failed:
        raise typer.Exit(1)


def show_report(report: StudyReport, out: Path, quiet: bool, more: Sequence[tuple[str, str]] = ()) -> None:
    if not quiet:
        # The ranking heads the page, but on a terminal the last thing is seen first.
        for table in sorted(report.terminal_tables, key=lambda table: table.headings[0] == "rank"):
            show_table(table.title, table.headings, table.rows, table.text_columns)
        for heading, lines in report.opening.items():
            say()
            say(heading, "bold")
            for line in lines or ["Nowhere."]:
                say(f"  {line}")
        say()
        say_pairs([("report", str(out / names.PAGE)), ("tables", f"{out / names.RESULTS}, {names.LATEX}"), *more])
    for note in report.notes:
        warn(note)
