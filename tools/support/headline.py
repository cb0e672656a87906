"""The lines that say what a case is, before it runs or when it is checked."""

from __future__ import annotations

from igfw.cli.terminal import say
from igfw.internals import defaults, format_value, is_whole_scheme, telling_parts
from igfw.plugin import Scheme
from igfw.provisional import Stepper
from igfw_tools.support.text import counted, say_pairs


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
