"""What a run shows as it starts, goes and ends."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from igfw import Simulation
from igfw.cli.terminal import say
from igfw.plugin import Observer, Scheme
from igfw.provisional import Stepper, Turn, defaults, format_value, is_whole_scheme, telling_parts
from igfw_plugins.engines.mpi.launcher import is_launched
from igfw_plugins.results import folder as names

from .progress import Meter
from .text import duration, say_pairs


def show_case(stepper: Stepper) -> None:
    case = stepper.case
    step = f"dt = {case.fixed_dt:.4g}" if case.fixed_dt else f"CFL {format_value(case.time.cfl)}"
    if limits := stepper.layout.courant:
        step += (
            f" (at most {limits.single:.2g}"
            + f" along any one axis, and {limits.summed:.2g} summed over the axes" * (case.grid.dimensions > 1)
            + ")"
        )
    if tolerance := getattr(case.time, "tolerance", None):
        step = f"a tolerance of {tolerance:g}, within {step}"
    limit = "" if case.time.max_steps is None else f", in at most {case.time.max_steps} steps"
    workers = _counted(stepper.executor.workspace.threads, "thread") + (
        f" on each of {stepper.ranks.size} ranks" * (stepper.ranks.size > 1)
    )
    features = {table.key: words for table in case.table_classes if (words := table.headline(case))}
    say(case.title, "bold")
    say_pairs(
        [
            ("scheme", _scheme_in_words(case.scheme, stepper.layout.is_viscous)),
            *((key, ", ".join(words)) for key, words in features.items()),
            *([("engine", str(engine))] if str(engine := stepper.executor.engine) != "native" else []),
            ("grid", f"{case.grid.label} cells{', stretched' * bool(getattr(case.grid, 'stretch', None))}, {workers}"),
            ("time", f"to t = {case.time.end:g} at {step}{limit}"),
        ]
    )


def _scheme_in_words(scheme: Scheme, is_viscous: bool) -> str:
    names = {flag: name for flag, name in scheme.names().items() if is_viscous or flag != "viscous"}
    if is_whole_scheme(names["convection"]):
        changes = telling_parts(names)
        return ", ".join([changes.pop("convection"), *(f"{flag} {name}" for flag, name in changes.items())])
    shown = [flag for flag, name in names.items() if name not in ("none", defaults.CONVECTION) or flag == "limiter"]
    shown = sorted((flag for flag in shown if flag not in scheme.unused), key=lambda flag: flag != "convection")
    is_papers = names["limiter"] == "bvd-mp5" and names["recon"] in ("ig4", "ig6", "ig4h")
    paper_name = f" (the paper's {names['recon'].upper()}MP)" if is_papers and names["correction"] == "none" else ""
    return ", ".join(f"{flag} {names[flag]}" for flag in shown) + paper_name


class RunDisplay(Observer):
    name = "terminal"
    priority = Turn.DISPLAY
    knows_ranks = True

    def start(self, simulation: Simulation) -> None:
        self._is_shown = simulation.options.display == "shown"
        # A launcher's pseudo-terminal leads to a log, which a progress bar would fill.
        self._meter = Meter(plain_only=not simulation.options.engine.traces or is_launched())
        simulation.cleanup.callback(self._meter.close)
        if self._is_shown:
            show_case(simulation.stepper)
            if simulation.steps:
                say_pairs([("resuming", f"from t = {simulation.time:.6g}, step {simulation.steps}")])

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        if self._is_shown and self._meter.is_due():
            time = simulation.case.time
            share = max(simulation.time / (time.end or 1), simulation.steps / time.max_steps if time.max_steps else 0)
            self._meter.show(share, f"t = {simulation.time:.5g}, step {simulation.steps}")

    def report(self, simulation: Simulation, summary: Mapping[str, Any]) -> None:
        self._meter.close()
        if self._is_shown:
            heading = f"{summary['status'].capitalize()} at t = {summary['time']:.6g}"
            reason = f": {summary['stop_reason']}" if "stop_reason" in summary else ""
            say(f"{heading} after {_counted(summary['steps'], 'step')}{reason}", "bold")
            say_pairs([*_figures(summary), *_files(simulation.folder, summary["status"])])
        for message in summary["warnings"]:
            simulation.notify(message)


def _figures(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name, error in summary.get("errors", {}).items() if summary["status"] == "done" else ():
        yield f"error {name}", f"L1 {error['l1']:.3e}   L2 {error['l2']:.3e}   Linf {error['linf']:.3e}"
    if "troubled_share" in summary:
        yield "detector", f"{summary['troubled_share']:.2%} of the cells were redone, on average over the stages"
    if "rejected_steps" in summary:
        yield "control", f"{_counted(summary['rejected_steps'], 'step')} had too large an error, and were taken again"
    if cost := summary["ns_per_cell_rhs"]:
        yield (
            "speed",
            f"{cost:.3g} ns per cell and right-hand side; {duration(summary['stepping_seconds'])} of stepping",
        )


def _files(folder: Path | None, status: str) -> Iterator[tuple[str, str]]:
    yield "files", f"{folder}/" if folder else "none, as the group 'results' was left out"
    if folder and status == "stopped":
        yield "to go on", f"igfw resume {shlex.quote(str(folder))}"
    for label, name in (("picture", names.PICTURE), ("last good", names.LAST_GOOD)):
        if folder and (folder / name).exists():
            yield label, str(folder / name)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
