"""The ranges of some quantities in a case's start, by which a user can tell if its units are right."""

from __future__ import annotations

from collections import defaultdict
from functools import reduce
from typing import Any

import numpy as np

from igfw import Case
from igfw.plugin import State, has_temperature, is_gas_flow, sqrt, temperature, viscosity
from igfw.provisional import Block, Stepper
from igfw_plugins.physics.equations.relations import acoustic_speed


def start_ranges(stepper: Stepper) -> list[tuple[str, str]]:
    """Each quantity's name, and its range in words. All ranks must ask together."""
    case = stepper.case
    ends = defaultdict(list)
    if not is_gas_flow(case.gas):
        return []
    for slab, state in stepper.state.states():
        is_gas = case.mesh.owners(slab) == 0
        for name, values in _quantities(case, slab, state).items():
            in_gas = np.broadcast_to(np.asarray(values), slab.shape)[is_gas]
            ends[name].append((in_gas.min(initial=np.inf), in_gas.max(initial=-np.inf)))
    ranges = []
    for name, slab_ends in ends.items():
        lows, highs = np.vstack(stepper.ranks.everyone(slab_ends)).T
        ranges.append((name, " to ".join(dict.fromkeys(f"{end:.5g}" for end in (lows.min(), highs.max())))))
    return ranges


def _quantities(case: Case, slab: Block, state: State) -> dict[str, Any]:
    c = acoustic_speed(state, case.gas)
    speed = sqrt(state.velocity.dot(state.velocity))
    found = {"temperature": temperature(state, case.gas)} if has_temperature(case.gas) else {}
    found |= {"sound speed": c, "Mach number": speed / c}
    if case.gas.is_viscous:
        longest_side = reduce(np.maximum, map(slab.widths, range(case.grid.dimensions)))
        with np.errstate(all="ignore"):
            found["cell Re"] = np.where(speed > 0, state.rho * speed * longest_side / viscosity(state, case.gas), 0)
    return found
