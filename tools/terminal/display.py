"""What a run shows as it starts, goes and ends."""

from __future__ import annotations

import shlex
from pathlib import Path

from igfw import defaults
from igfw.case.model import Case
from igfw.cli.terminal import duration, say, say_pairs, warn
from igfw.registry.notation import format_value
from igfw.stepping.progress import Progress
from igfw.stepping.run import Watcher
from igfw.stepping.stepper import Stepper
from igfw_plugins.results import folder as names
from igfw_plugins.results.result import Result
from igfw_tools.terminal.progress import Meter


def show_case(stepper: Stepper) -> None:
    case = stepper.case
    step = f"dt = {case.fixed_dt:.4g}" if case.fixed_dt else f"CFL {format_value(case.time.cfl)}"
    if limits := stepper.layout.courant:
        step += f" ({limits.single:.2g} on an axis, {limits.summed:.2g} on all together)"
    limit = "" if case.time.max_steps is None else f", in at most {case.time.max_steps} steps"
    workers = _counted(stepper.threads, "thread") + (
        f" on each of {stepper.ranks.size} ranks" * (stepper.ranks.size > 1)
    )
    names = case.scheme.names() | ({} if stepper.layout.viscous else {"viscous": "none"})
    shown = [flag for flag, name in names.items() if name not in ("none", defaults.CONVECTION) or flag == "limiter"]
    shown = sorted((flag for flag in shown if flag not in case.scheme.unused), key=lambda flag: flag != "convection")
    carried = {"fluids": list(case.fluids), "scalars": list(case.scalars), "solids": case.domain.solid_names}
    say(case.title, "bold")
    say_pairs(
        [
            ("scheme", ", ".join(f"{flag} {names[flag]}" for flag in shown)),
            *([("sources", ", ".join(map(str, case.sources)))] if case.sources else []),
            *((key, ", ".join(names)) for key, names in carried.items() if names),
            ("grid", f"{case.grid.label} cells{', stretched' * bool(case.grid.maps)}, {workers}"),
            ("time", f"to t = {case.time.end:g} at {step}{limit}"),
        ]
    )


class RunDisplay(Watcher):
    def __init__(self, quiet: bool, plain_only: bool) -> None:
        self._quiet, self.meter = quiet, Meter(plain_only)
        self._said: set[str] = set()

    def ready(self, stepper: Stepper, folder: Path | None) -> None:
        self._case: Case = stepper.case
        self._folder = folder or Path()
        if not self._quiet:
            show_case(stepper)
            if stepper.progress.steps:
                say_pairs([("resuming", f"from t = {stepper.progress.time:.6g}, step {stepper.progress.steps}")])

    def stepped(self, progress: Progress) -> None:
        if not self._quiet and self.meter.is_due():
            time = self._case.time
            share = max(progress.time / (time.end or 1), progress.steps / time.max_steps if time.max_steps else 0)
            self.meter.show(share, f"t = {progress.time:.5g}, step {progress.steps}")

    def warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)

    def ended(self, result: Result) -> None:
        self.meter.close()
        summary, folder = result.summary, self._folder
        if not self._quiet:
            heading = f"{summary['status'].capitalize()} at t = {summary['time']:.6g}"
            say(f"{heading} after {_counted(summary['steps'], 'step')}", "bold")
            errors = summary.get("errors", {}) if summary["status"] == "done" else {}
            pairs = [
                (f"error {n}", f"L1 {e['l1']:.3e}   L2 {e['l2']:.3e}   Linf {e['linf']:.3e}") for n, e in errors.items()
            ]
            if cost := summary["ns_per_cell_rhs"]:
                spent = duration(summary["stepping_seconds"])
                pairs.append(("speed", f"{cost:.3g} ns per cell and right-hand side; {spent} of stepping"))
            pairs.append(("files", f"{folder}/"))
            pairs.append(
                {
                    "done": ("picture", str(folder / names.PICTURE)),
                    "failed": ("last good", str(folder / names.LAST_GOOD)),
                    "stopped": ("to go on", f"igfw resume {shlex.quote(str(folder))}"),
                }[summary["status"]]
            )
            say_pairs(pairs)
        for message in summary["warnings"]:
            self.warn(message)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
