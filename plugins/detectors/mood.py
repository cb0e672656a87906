from __future__ import annotations

import operator
from functools import reduce
from typing import ClassVar

from pydantic import Field

from igfw.plugin import (
    Condition,
    Detector,
    Gas,
    Gradient,
    Line,
    State,
    Value,
    derivatives_across,
    is_gas_flow,
    is_physical,
    maximum,
    minimum,
    scales,
    shift,
)
from igfw_plugins.gradients.explicit import E2


class Mood(Detector):
    """MOOD: redoes a cell whose density or pressure leaves its neighbours' range, except at a smooth extremum.

    The name stands for multi-dimensional optimal order detection.
    """

    name = "mood"
    citation = "Clain, Diot and Loubère, J. Comput. Phys. 230 (2011) 4028; Diot et al., Comput. Fluids 64 (2012) 43"
    is_unsafe_beside_liquids: ClassVar[bool] = True
    reach = 2
    default_parts = {"limiter": "igfw.none"}

    tolerance: float = Field(default=1e-4, ge=0)
    """How far the density or the pressure may leave that range, as a fraction of its own value."""
    likeness: float = Field(default=0.5, gt=0, le=1)
    """A new extremum is smooth, and is kept, if the smallest curvature near it is over this fraction of the largest."""

    def troubled(self, new: State, old: State, line: Line, gas: Gas) -> Condition:
        # What flows in across the line widens the range, as the neighbours on the other axes would.
        pairs = zip(derivatives_across(old, line, self.gradient_across), line.sideways, strict=True)
        slack = sum((abs(slope) * spacing for slope, spacing in pairs), self.tolerance * scales(old, gas))
        watched = range(len(old)) if not is_gas_flow(gas) else (0, -1)
        return reduce(operator.or_, (self._rings(new[i], old[i], slack[i]) for i in watched), ~is_physical(new))

    def _rings(self, new: Value, old: Value, slack: Value) -> Condition:
        around = [shift(old, k) for k in (-1, 0, 1)]
        is_outside = (new < minimum(*around) - slack) | (new > maximum(*around) + slack)
        bend = (shift(new, -1) + shift(new, 1)) - 2 * new
        low, high = (bound(*(shift(bend, k) for k in (-1, 0, 1))) for bound in (minimum, maximum))
        is_smooth = (low >= self.likeness * high) | (high <= self.likeness * low) | (high - low <= slack)
        return is_outside & ~is_smooth

    @property
    def gradient_across(self) -> Gradient:
        return E2()
