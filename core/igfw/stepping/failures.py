"""Finds where a run went wrong, and says what is likely to help."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import defaults
from ..case.grid import Slabs
from ..case.model import Case
from ..case.sections import AUTO
from ..discretisation.terms import Term
from ..errors import RunFailed
from .progress import Progress

if TYPE_CHECKING:
    from .stages import Unphysical
    from .stepper import Stepper


def first_bad_cell(case: Case, slabs: Slabs) -> tuple[int, str] | None:
    """A rank for the fault, lower for worse, and the variable, value and place in words."""
    found = []
    for slab, values in slabs:
        with np.errstate(all="ignore"):
            for name, variable, low, high in case.physics.bounds(values):
                for severity, bad in enumerate((~np.isfinite(variable), (variable <= low) | (variable >= high))):
                    if bad.any():
                        index, place = slab.first(bad)
                        value = "NaN" if np.isnan(variable[index]) else f"{variable[index]:.3g}"
                        found.append((severity, f"{name} became {value} in {place}"))
    return min(found, key=lambda fault: fault[0], default=None)


def failure(progress: Progress, what: str, advice: str) -> RunFailed:
    return RunFailed(f"in step {progress.steps + 1}, from t = {progress.time:.6g}: {what}.\n{advice}")


def explain_unphysical(stepper: Stepper, fault: Unphysical, is_finite: bool, dt: float, safe_dt: float) -> RunFailed:
    found = stepper.ranks.everyone(first_bad_cell(stepper.case, stepper.state.conserved_slabs(fault.state)))
    _, what = min(filter(None, found), key=lambda cell: cell[0], default=(0, "round-off made a cell unphysical"))
    case = stepper.case
    has_sources = bool(stepper.layout.playing(Term))
    advice = step_remedy(case, dt, safe_dt) if dt > safe_dt else _remedy(case, not is_finite, has_sources)
    return failure(stepper.progress, what, advice)


def step_remedy(case: Case, dt: float, safe_dt: float) -> str:
    advice = f"time.dt below {safe_dt:.2g}, or use time.cfl"
    if case.time.cfl == AUTO:
        advice = "a number for time.cfl"
    elif case.time.cfl:
        advice = f"time.cfl below {case.time.cfl * safe_dt / dt:.2g}"
    return f"The time step {dt:.3g} is too large to be stable. Set {advice}; the usual CFL number is {defaults.CFL}."


def _remedy(case: Case, not_finite: bool, has_sources: bool) -> str:
    scheme = case.scheme
    if not_finite and has_sources:
        return f"A source, a boundary or a plugin of {scheme} gave NaN or infinity there. Check the sources first."
    if not_finite and not scheme.face_fallback:
        return "A face state may have been negative. Set scheme.face_fallback = true, or use a limiter."
    if not_finite:
        return (
            f"A plugin of {scheme} or of a boundary returned NaN or infinity from physical states. "
            "Check it with `igfw plugins test NAME`, or run with --uncompiled to print its values."
        )
    if not scheme.positivity:
        return "The scheme alone does not keep cells positive. Set scheme.positivity = true, or use a limiter."
    mend = ". Use a smaller time.dt, or time.cfl, and" if case.fixed_dt else ", even with a far shorter step, so"
    return f"First-order fluxes could not keep the cell positive{mend} check the sources and the boundaries near it."
