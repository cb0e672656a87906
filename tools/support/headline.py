"""The lines that say what a case is, and how its run ended."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from igfw import Case
from igfw.cli.terminal import say
from igfw.internals import defaults, format_value, is_whole_scheme, telling_parts
from igfw.plugin import Scheme
from igfw.provisional import Stepper
from igfw_tools.support.text import counted, duration, say_pairs


def show_case(stepper: Stepper) -> None:
    case = stepper.case
    step = f"dt = {case.fixed_dt:.4g}" if case.fixed_dt else f"CFL {format_value(case.time.cfl)}"
    if limits := stepper.layout.courant:
        step += (
            f" (at most {limits.single:.2g}"
            + (f" along any one axis, and {limits.summed:.2g} summed over the axes" if case.grid.dimensions > 1 else "")
            + ")"
        )
    if tolerance := getattr(case.time, "tolerance", None):
        step = f"a tolerance of {tolerance:g}, within {step}"
    limit = "" if case.time.max_steps is None else f", in at most {case.time.max_steps} steps"
    workers = counted(stepper.executor.workspace.threads, "thread") + (
        f" on each of {stepper.ranks.size} ranks" if stepper.ranks.size > 1 else ""
    )
    engine = str(stepper.executor.engine)
    say(case.title, "bold")
    say_pairs(
        [
            *scheme_and_features(case, stepper.layout.is_viscous),
            *([("engine", engine)] if engine != "native" else []),
            ("grid", f"{grid_in_words(case)}, {workers}"),
            ("time", f"to t = {case.time.end:g} at {step}{limit}"),
        ]
    )


def scheme_and_features(case: Case, is_viscous: bool) -> Iterator[tuple[str, str]]:
    yield "scheme", _scheme_in_words(case.scheme, is_viscous)
    features = {table.key: words for table in case.table_classes if (words := table.headline(case))}
    for key, words in features.items():
        yield key, ", ".join(words)


def grid_in_words(case: Case) -> str:
    cells = f"{case.grid.label} cells"
    return f"{cells}, stretched" if getattr(case.grid, "stretch", None) else cells


def ending_in_words(summary: Mapping[str, Any]) -> str:
    ending = f"{summary['status'].capitalize()} at t = {summary['time']:.6g} after {counted(summary['steps'], 'step')}"
    return f"{ending}: {summary['stop_reason']}" if "stop_reason" in summary else ending


def summary_facts(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if summary["status"] == "done":
        for name, error in summary.get("errors", {}).items():
            yield f"error {name}", f"L1 {error['l1']:.3e}   L2 {error['l2']:.3e}   Linf {error['linf']:.3e}"
    if "troubled_share" in summary:
        yield "detector", f"{summary['troubled_share']:.2%} of the cells were redone, on average over the stages"
    if "rejected_steps" in summary:
        yield "control", f"{counted(summary['rejected_steps'], 'step')} had too large an error, and were taken again"
    if cost := summary.get("ns_per_cell_rhs"):
        yield (
            "speed",
            f"{cost:.3g} ns per cell and right-hand side; {duration(summary['stepping_seconds'])} of stepping",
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
