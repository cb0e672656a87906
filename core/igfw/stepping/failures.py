"""Finds where a run went wrong, and says what is likely to help."""

from __future__ import annotations

import numpy as np

from igfw_plugins.equations.relations import sound_speed

from .. import defaults
from ..case.grid import Slabs
from ..case.model import Case
from ..case.sections import AUTO


def first_bad_cell(case: Case, slabs: Slabs) -> tuple[int, str] | None:
    """A rank for the fault, lower for worse, and the variable, value and place in words."""
    found = []
    for slab, values in slabs:
        with np.errstate(all="ignore"):
            physics = case.physics
            state, ranges = physics.state_from(values), physics.ranges(physics.variables(values.__getitem__), spare=2)
            fractions = (*state.mass_fractions, *state.volume_fractions) if physics.makeup.shares else ()
            names = (*physics.primitive_names, *[name for name in ranges if name not in ("rho", "p")][: len(fractions)])
            for name, variable in zip(names, map(np.asarray, (*state, *fractions)), strict=True):
                low, high = ranges.get(name, (-np.inf, np.inf))
                for severity, bad in enumerate((~np.isfinite(variable), (variable <= low) | (variable >= high))):
                    if bad.any():
                        index, place = slab.first(bad)
                        value = "NaN" if np.isnan(variable[index]) else f"{variable[index]:.3g}"
                        found.append((severity, f"{name} became {value} in {place}"))
    return min(found, key=lambda fault: fault[0], default=None)


def fastest_cell(case: Case, slabs: Slabs) -> tuple[float, str]:
    """The largest signal speed, and that cell's state and place in words."""
    found = []
    for slab, values in slabs:
        state = case.physics.state_from(values)
        speed = case.domain.filled(
            slab, sound_speed(state, case.gas) + np.max(np.abs(list(state.velocity)), axis=0), 0.0
        )
        index, place = slab.first(speed == speed.max())
        found.append((speed[index], f"|u| + c is {speed[index]:.3g} in {place}, where rho = {state[0][index]:.3g}"))
    return max(found, key=lambda cell: cell[0])


def step_remedy(case: Case, dt: float, safe_dt: float) -> str:
    advice = f"time.dt below {safe_dt:.2g}, or use time.cfl"
    if case.time.cfl == AUTO:
        advice = "a number for time.cfl"
    elif case.time.cfl:
        advice = f"time.cfl below {case.time.cfl * safe_dt / dt:.2g}"
    return f"The time step {dt:.3g} is too large to be stable. Set {advice}; the usual CFL number is {defaults.CFL}."


def remedy(case: Case, not_finite: bool) -> str:
    scheme = case.scheme
    if not_finite and not (case.source.is_empty and not case.sources):
        return f"A source, a boundary or a plugin of {scheme} gave NaN or infinity there. Check the sources first."
    if not_finite and not scheme.face_fallback:
        return "A face state may have been negative. Set scheme.face_fallback = true, or use a limiter."
    if not_finite:
        return (
            f"A plugin of {scheme} or of a boundary returned NaN or infinity from physical states. "
            "Check it with `igfw plugins test NAME`, or run with --uncompiled to print its values."
        )
    if not scheme.positivity:
        return "The bare scheme does not keep cells positive. Set scheme.positivity = true, or use a limiter."
    return (
        "First-order fluxes could not keep the cell positive"
        + (
            ". Use a smaller time.dt, or time.cfl, and check"
            if case.fixed_dt
            else ", even with a far shorter step. Check"
        )
        + " the sources and the boundaries near it."
    )
