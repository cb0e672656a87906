"""The fields that describe stretched axes and solids, on this rank's blocks. A plain box has none."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import numpy as np

from igfw.case.model import Case
from igfw.discretisation.executor import Executor
from igfw.discretisation.layout import GRADIENTS, METRIC, NOW, Layout
from igfw.errors import InputError
from igfw.interfaces.passes import Field, Pass, Runner
from igfw_plugins.geometry.mirror_cells import (
    CRAMPED,
    FOR_CONVECTION,
    FOR_VISCOSITY,
    SOLIDS,
    WALLS,
    Filler,
    Images,
    false_images,
    images,
)


class Geometry:
    def __init__(self, case: Case, layout: Layout, executor: Executor) -> None:
        self._case, self._layout, self._executor = case, layout, executor
        case.domain.check()
        sizes = layout.geometry_sizes
        self._blocks = {False: executor.block} | (
            {} if executor.far_axis is None else {True: executor.blocks[executor.far_axis]}
        )
        self._fields = {
            turned: {
                name: executor.field(size, executor.far_axis if turned else None)
                for name, size in sizes.items()
                if size
            }
            for turned in self._blocks
        }
        for turned, block in self._blocks.items():
            for axis, slot in layout.metric_slots.items():
                self._fields[turned][METRIC].write(1 / block.widths(axis), slot)
        self._images = [self._lay_out_solids(axis) for axis in range(case.grid.dimensions) if case.solids]
        self._fillers: dict[tuple[int, str], Filler] = {}
        self._check_temperatures()

    def set_time(self, time: float, everything: bool) -> None:
        for turned, block in self._blocks.items():
            walls = self._fields[turned].get(WALLS)
            self._layout.walls.profiles.evaluate(
                time, block, walls, everything, lambda slab: self._case.domain.owners(slab) == 0
            )

    def runner(self, recipe: Pass, reads_gradients: bool = False) -> Runner:
        runner = self._executor.runner(recipe)
        return runner if self._case.domain.is_plain else _Placed(runner, self, recipe.axis, reads_gradients)

    def furnished(self, axis: int | None, fields: Mapping[str, Field], reads_gradients: bool) -> dict[str, Field]:
        """The fields for a pass, with the solids filled for its axis."""
        if axis is not None and self._images:
            others = [other for other in range(len(self._images)) if other != axis]
            for name in (NOW, *[GRADIENTS] * (reads_gradients and self._layout.looks_across)):
                if (axis, name) not in self._fillers:
                    components = range(fields[NOW].components) if name == NOW else self._layout.slots(others)
                    self._fillers[axis, name] = Filler(self._images[axis], fields[name], components)
                self._fillers[axis, name](fields[name])
        return {**fields, **self._fields[axis is not None and axis == self._executor.far_axis]}

    def _lay_out_solids(self, axis: int) -> Images:
        case, block, loaded = self._case, self._executor.blocks[axis], self._layout.walls.loaded
        fields, owners = self._fields[axis == self._executor.far_axis], case.domain.owners(block)
        reaches = {FOR_CONVECTION: case.scheme.stencil_reach}
        reaches |= {FOR_VISCOSITY: case.scheme.viscous_reach} if self._layout.viscous else {}
        marks = (mark * false_images(owners > 0, axis, case.is_periodic(axis), n) for mark, n in reaches.items())
        fields[CRAMPED].write(reduce(np.maximum, marks), axis)
        found = images(owners > 0, axis, case.is_periodic(axis))
        owners[found.cells] *= np.sign(found.offsets).astype(owners.dtype)
        fields[SOLIDS].write(owners, axis)
        if axis in loaded:
            distances, cells = np.zeros(block.shape), found.cells[2 - axis]
            distances[found.cells] = case.grid.centres(axis, cells) - case.grid.centres(axis, cells + found.offsets)
            distances[tuple(part[found.ties] for part in found.cells)] = 0
            fields[SOLIDS].write(distances, case.grid.dimensions + loaded.index(axis))
        return found

    def _check_temperatures(self) -> None:
        for number, solid in enumerate(self._case.solids):
            formula = getattr(solid.boundary, "temperature", None)
            for slab in self._executor.block.slabs() if callable(formula) else ():
                cold = (self._case.domain.owners(slab) == number + 1) & (formula(**slab.coordinates(), t=0.0) <= 0)  # type: ignore[misc]
                if cold.any():
                    raise InputError(
                        f"is not positive in {slab.first(cold)[1]}", f"solids.{number}.boundary.temperature"
                    )


class _Placed:
    def __init__(self, runner: Runner, geometry: Geometry, axis: int | None, reads_gradients: bool) -> None:
        self._runner, self._geometry, self._axis, self._reads_gradients = runner, geometry, axis, reads_gradients
        self.sums: list[str] = runner.sums
        self.peaks: list[str] = runner.peaks

    def prepare(self) -> None:
        self._runner.prepare()

    def __call__(self, fields: Mapping[str, Field], numbers: Mapping[str, float]) -> np.ndarray:
        totals = self._runner(self._geometry.furnished(self._axis, fields, self._reads_gradients), numbers)
        self.sums, self.peaks = self._runner.sums, self._runner.peaks
        return totals
