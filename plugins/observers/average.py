"""Means in time of the variables and of their products, by the trapezium rule over the steps."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import numpy as np

from igfw.case.grid import Slabs
from igfw.case.model import Case
from igfw.discretisation.layout import NEXT, NOW
from igfw.discretisation.operator import Operator
from igfw.discretisation.pointwise import Pointwise
from igfw.interfaces.passes import Access, Field, Outcome
from igfw.interfaces.state import primitive_names
from igfw.values.lane import Data, Port
from igfw_plugins.equations.relations import primitive

SUMS = "sums"


def averaged(case: Case) -> dict[str, tuple[str, ...]]:
    """The name of each mean, and its factors. Fractions and scalars are multiplied by themselves and the velocity."""
    if case.output.average_from is None:
        return {}
    plain, names = primitive_names(case.grid.dimensions), case.physics.result_names
    pairs = [(a, b) for b in names if b not in plain for a in (*plain[1:-1], b)]
    products = {a + b: (a, b) for a, b in combinations_with_replacement(plain, 2)} | {
        f"{a}_{b}": (a, b) for a, b in pairs
    }
    return {name: (name,) for name in names} | {name: pair for name, pair in products.items() if name not in names}


class Averages:
    def __init__(self, case: Case, operator: Operator) -> None:
        self._case, self._block, self.factors = case, operator.block, averaged(case)
        self.sums = operator.new_field(len(self.factors))
        self._pointwise, self._walls = Pointwise(case, operator.layout), operator.layout.walls
        self._runner = operator.geometry.runner(self._pointwise.recipe(self._added))

    def add(self, before: Field, after: Field, time: float, dt: float) -> float:
        """Add the part of a step that lies after `average_from`, and return its length."""
        skipped = max(((self._case.output.average_from or 0) - time) / dt, 0.0)
        if skipped >= 1:
            return 0.0
        weights = {"before": 0.5 * dt * (1 - skipped) ** 2, "after": 0.5 * dt * (1 - skipped**2)}
        self._runner({NOW: before, NEXT: after, SUMS: self.sums}, weights)
        return sum(weights.values())

    def slabs(self, duration: float) -> Slabs:
        for slab in self._block.slabs():
            yield (
                slab,
                self._case.domain.filled(slab, self.sums.read(cells=slab.within(self._block)) / duration, np.nan),
            )

    def _added(self, access: Access) -> Outcome:
        def terms(array: str, weight: str) -> list[Data]:
            values = self._case.physics.results(primitive(self._pointwise.read(access, array), self._case.gas))
            return [
                math.prod((values[name] for name in own), start=access.number(weight)) for own in self.factors.values()
            ]

        pairs = enumerate(zip(terms(NOW, "before"), terms(NEXT, "after"), strict=True))
        return Outcome(
            {Port(SUMS, i): self._walls.emptied(access, access.read(SUMS, i) + (a + b)) for i, (a, b) in pairs}
        )
