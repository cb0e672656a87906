"""The variables at the points of `output.probes`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np

from igfw.case.grid import Block, Slabs
from igfw.case.model import Case
from igfw.discretisation.ranks import Ranks
from igfw.errors import InputError
from igfw_plugins.results.sampling import Sampler


class Probes:
    def __init__(self, case: Case, block: Block, ranks: Ranks) -> None:
        self._ranks, self._variables = ranks, {variable.name: variable for variable in case.frame_variables}
        points = case.output.probes or {}
        self._samplers = {name: Sampler(case, dict(enumerate(at)), self._variables) for name, at in points.items()}
        self.warnings: list[str] = []
        for name, sampler in self._samplers.items():
            if not sampler.has_gas:
                raise InputError(f"{list(points[name])} lies inside a solid", f"output.probes.{name}")
            self.warnings += self._warnings(case, name, sampler)
        cells = sorted({cell for sampler in self._samplers.values() for cell in _cells(sampler.block)})
        self._own = [cell for cell in cells if all(n in held for n, held in zip(cell, block.ranges, strict=True))]
        self._blocks = [Block(case.grid, tuple(range(n, n + 1) for n in cell)) for cell in self._own]

    def read(self, slabs_at: Callable[[Iterable[Block]], Slabs], time: float) -> dict[str, float]:
        """`slabs_at` gives the variables of a frame in some cells."""
        own = {cell: values.ravel() for cell, (_, values) in zip(self._own, slabs_at(self._blocks), strict=True)}
        found = {cell: values for theirs in self._ranks.everyone(own) for cell, values in theirs.items()}
        row: dict[str, float] = {}
        for probe, sampler in self._samplers.items():
            around = np.array([found[cell] for cell in _cells(sampler.block)]).T.reshape(-1, *sampler.block.shape)
            values = sampler.sample(around, time)[0].ravel().tolist()
            row |= {f"{probe}.{name}": value for name, value in zip(self._variables, values, strict=True)}
        return row

    def _warnings(self, case: Case, name: str, sampler: Sampler) -> list[str]:
        quiet = case.physics.results(case.physics.quiet())
        trial = np.multiply.outer([quiet.get(key, 0.0) for key in self._variables], np.ones(sampler.block.shape))
        messages = []
        if sampler.sample(trial, 0.0)[1].any():
            messages.append(f"the probe {name} lies just inside a solid, and records the values on its wall")
        if sampler.meets_boundary and sampler.held:
            messages.append(
                f"the probe {name} lies within half a cell of a boundary, where igfw has no derivatives. "
                f"Its {' and '.join(sampler.held)} will be that of the nearest cell's centre"
            )
        return messages


def _cells(block: Block) -> list[tuple[int, ...]]:
    """The numbers of each cell along x, y and z, in the order of the block's arrays."""
    return [cell[::-1] for cell in product(*block.ranges[::-1])]
