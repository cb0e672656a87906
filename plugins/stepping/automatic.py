"""The limits on the step for `time.cfl = "auto"`."""

from __future__ import annotations

import numpy as np

from igfw import Case, InputError
from igfw.internals import locating_plugin_errors, stability_interval
from igfw.provisional import Courant
from igfw_plugins.physics.equations.fourier import stable_courant
from igfw_plugins.support.execution.arrays import interpreting

SAFETY = 0.8
ON_ONE_AXIS = 0.24  # of the integrator's stability interval: beyond it, captured shocks begin to ring


def courant_limits(case: Case) -> Courant:
    with locating_plugin_errors(), np.errstate(all="ignore"), interpreting():
        linear = stable_courant(case.scheme)
        interval = stability_interval(case.scheme.integrator)
    if linear < 0.05:
        raise InputError(
            f"no step is stable for {case.scheme}. Use another integrator, or a number in place of 'auto'", "time.cfl"
        )
    summed = min(SAFETY * linear, 0.38 * interval)
    single = min(ON_ONE_AXIS * interval, 0.9)
    if case.physics.variable_layout.scalars:  # each axis may drain only its part of a cell
        single = min(single, 0.9 / case.grid.dimensions)
    return Courant(summed, min(single, summed), 0.9 * interval)
