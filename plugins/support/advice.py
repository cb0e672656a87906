"""Warnings that a run gives, and that commands which take no step give too."""

from __future__ import annotations

import math
from collections.abc import Collection

from igfw.plugin import Scheme
from igfw.provisional import Stepper

MANY_STEPS = 1e9


def idle_parts(
    scheme: Scheme, named: Collection[str], is_viscous: bool = False, has_scalars: bool = False
) -> list[str]:
    """The parts of the scheme that were named, but that the convection plugin never calls."""
    idle = [key for key in scheme.unused if key in named and str(getattr(scheme, key) or "none") != "none"]
    return [
        f"{key} {getattr(scheme, key)} has no effect, as the convection {scheme.convection} uses no {key}"
        for key in idle
        if not (key == "recon" and is_viscous and scheme.recon.gradient_operator)
        and not (key in ("recon", "limiter") and has_scalars)
        and not (key == "flux" and scheme.detector)
    ]


def too_many_steps(stepper: Stepper) -> str | None:
    """A warning, if a run would go on for longer than anyone can have meant."""
    time = stepper.case.time
    if getattr(time, "steady", None) or (time.max_steps or math.inf) <= MANY_STEPS:
        return None
    dt = max(stepper.first_step()[0], 1e-300)
    steps = (time.end - stepper.progress.time) / dt
    if steps <= MANY_STEPS:
        return None
    return f"reaching time.end would take about {steps:.2g} steps of {dt:.3g}. Check it, and the units of the case"
