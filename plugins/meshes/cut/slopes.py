"""The states of the cells beside the walls, and their limited slopes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from igfw import Case
from igfw.plugin import State, Vector, maximum, minimum, scales
from igfw.provisional import NOW, Access, Data, DiffusionLimit, Executor, Field, Layout, Outcome, Port
from igfw_plugins.support.mixing import Mix, mixer
from igfw_plugins.support.protocols.hydrostatic import CELL_WEIGHTS, CellWeight, weighed_axes
from igfw_plugins.support.protocols.troubled import TROUBLED

from ..bodies import within
from ..survey.cells import Survey
from ..survey.lattice import found_in
from ..survey.stencils import plane_fit
from .lists import Entries, Items, index
from .weight import read_weights, rise_between

STORED = "stored"
VALUES = "values"
AROUND = "around"
FIT = "fit"
SLOPES = "slopes"
SEEN = "seen"  # which of its neighbours a cell has in sight
MISFIT = (0.1, 0.4)
"""The shares of the neighbours' variation that a plane leaves unexplained, over which a slope fades. A step has 0.5."""
STEEPNESS = (0.25, 0.5)
"""The same for the relative change in density or pressure from one cell to the next."""


def sloped_cells(survey: Survey) -> np.ndarray:
    """Return the numbers of the cut cells, and of those that share a face with one."""
    links = survey.links
    return np.union1d(survey.numbers, survey.lattice.numbers(np.vstack([links.low, links.low + links.step])))


class Slopes:
    """Every rank holds all of these cells, and does all the work on them, so the bits cannot depend on the ranks.

    A cell's *values* are its state, the equations' `derived_values` if they diffuse, and whether it is troubled.
    """

    def __init__(self, case: Case, layout: Layout, executor: Executor, survey: Survey, wanted: np.ndarray) -> None:
        """The values of the cells `wanted` are gathered too."""
        self._physics = case.physics
        self._executor = executor
        self._lattice = lattice = survey.lattice
        self._dimensions = lattice.dimensions
        self.count = len(case.physics.conserved_names)
        self._is_viscous = layout.is_viscous
        self.width = self.count + len(self.derived(case.physics.filler_state()))
        """How many values have slopes."""
        self.diffuses = layout.is_viscous or bool(layout.playing(DiffusionLimit))
        self.numbers = sloped_cells(survey)
        """The cells that have slopes."""
        self._fit = fit = plane_fit(survey, lattice.cells(self.numbers))
        self.band = np.union1d(np.append(self.numbers, fit.neighbours), wanted)
        """The cells that have values."""

        band, cells = (Items(executor.workspace, len(numbers)) for numbers in (self.band, self.numbers))
        self._fields = {
            STORED: band.field(self.count + 1),
            VALUES: band.field(self.width + 1),
            AROUND: cells.field(self.width * (1 + len(fit.steps))),
            FIT: cells.table(list(fit.inverse.reshape(cells.count, -1).T)),
            SLOPES: cells.field(self._dimensions * (self.count + self.width * self.diffuses)),
        }
        self.weighed_axes = weighed_axes(layout)
        self.weight_width = len(CellWeight._fields) * len(self.weighed_axes)
        self.values = self._fields[VALUES]
        self.slopes = self._fields[SLOPES]
        self._is_local, self._local_cells = within(executor.block, lattice.cells(self.band)[band.items])
        self._fetchers: dict[str, Any] = {}
        stencil = found_in(np.column_stack([self.numbers, fit.neighbours]), self.band).T
        entries = [Entries(np.arange(cells.count), k * self.width, sources, 0) for k, sources in enumerate(stencil)]
        self._gatherers = [cells.gatherer(self._fields[AROUND], self.values, self.width, entries)]
        if self.weighed_axes:
            self.weights = band.field(self.weight_width)
            around = self._fields[CELL_WEIGHTS] = cells.field(self.weight_width * len(stencil))
            entries = [group._replace(target_component=k * self.weight_width) for k, group in enumerate(entries)]
            self._gatherers.append(cells.gatherer(around, self.weights, self.weight_width, entries))
            self._fields[SEEN] = cells.table(list(stencil[1:] != stencil[0]))
        self.runners = [band.runner(self._values, layout.constants), cells.runner(self._slopes, layout.constants)]

    def derived(self, state: State) -> Vector:
        """Return the values that follow the state's own."""
        physics = self._physics
        return Vector(physics.gas.derived_values(physics.convected(state)) if self._is_viscous else ())

    def widths(self, numbers: np.ndarray) -> np.ndarray:
        return self._lattice.widths(self._lattice.cells(numbers))

    def limited(self, axis: int) -> int:
        """Where the state's limited slopes along an axis start in `slopes`. All are undivided."""
        return axis * self.count

    def plain(self, axis: int) -> int:
        """The same for the values' own slopes, which only diffusion needs."""
        return self._dimensions * self.count + axis * self.width

    def update(self, fields: Mapping[str, Field], repairing: bool) -> None:
        self._fetch(NOW, fields[NOW], self._fields[STORED], 0)
        if repairing:
            self._fetch(TROUBLED, fields[TROUBLED], self._fields[STORED], self.count)
        if self.weighed_axes:
            self._fetch(CELL_WEIGHTS, fields[CELL_WEIGHTS], self.weights, 0)
        self.runners[0](self._fields, {"repairing": repairing})
        for gather in self._gatherers:
            gather()
        self.runners[1](self._fields, {})

    def _fetch(self, name: str, field: Field, stored: Field, start: int) -> None:
        executor = self._executor
        if name not in self._fetchers:
            slots = np.flatnonzero(self._is_local)
            every = np.arange(field.components)[:, None]
            sources = (0 * slots, *self._local_cells)
            targets = index(slots, start)
            mix = Mix(tuple(targets), sources, np.ones(len(slots)), range(field.components))
            places = stored.places(start + every, *targets[1:])
            self._fetchers[name] = mixer(executor.workspace, mix, field, stored), executor.ranks.everyone(places)
        fetch, places = self._fetchers[name]
        fetch(field, stored)
        if executor.ranks.size > 1:
            for theirs, values in zip(
                places, executor.ranks.everyone(stored.take(places[executor.ranks.rank])), strict=True
            ):
                stored.put(theirs, values)

    def _values(self, access: Access) -> Outcome:
        physics = self._physics
        state = physics.primitive(physics.variables(lambda i: access.read(STORED, i)))
        values = (*state, *self.derived(state), access.read(STORED, self.count) * access.number("repairing"))
        return Outcome({Port(VALUES, i): value for i, value in enumerate(values)})

    def _slopes(self, access: Access) -> Outcome:
        axes = range(self._dimensions)
        steps = self._fit.steps.tolist()
        at_cell, *others = (
            Vector(access.read(AROUND, k * self.width + i) for i in range(self.width)) for k in range(1 + len(steps))
        )
        if self.weighed_axes:
            others = [self._levelled(access, k, other) for k, other in enumerate(others)]
        jumps = [(step, 1 / sum(map(abs, step)), other - at_cell) for step, other in zip(steps, others, strict=True)]
        moments = [sum(weight * step[a] * jump for step, weight, jump in jumps if step[a]) for a in axes]
        slopes: list[Any] = [sum(access.read(FIT, a * len(axes) + b) * moments[b] for b in axes) for a in axes]
        variation = sum(weight * jump * jump for _, weight, jump in jumps)
        explained = sum(slope * moment for slope, moment in zip(slopes, moments, strict=True))
        trust = self._trust(self._physics.state(at_cell.__getitem__), variation, explained)
        stores = {Port(SLOPES, self.limited(a) + i): part * slopes[a][i] for a in axes for i, part in enumerate(trust)}
        if self.diffuses:
            for a in axes:
                stores |= {Port(SLOPES, self.plain(a) + i): slope for i, slope in enumerate(slopes[a])}
        return Outcome(stores)

    def _levelled(self, access: Access, neighbour: int, values: Vector) -> Vector:
        """A neighbour's values, with its pressure brought to the level of the cell itself."""
        at_cell, other = (read_weights(access, CELL_WEIGHTS, self.weighed_axes, k) for k in (0, 1 + neighbour))
        rise = access.read(SEEN, neighbour) * rise_between(
            at_cell, other, self._fit.steps[neighbour].astype(float).tolist()
        )
        return Vector(value - rise if i == self.count - 1 else value for i, value in enumerate(values))

    def _trust(self, state: State, variation: Any, explained: Any) -> list[Data]:
        """The share of each variable's slope that is kept. A plane keeps all, even where it rises towards the wall."""
        layout = state.variable_layout
        shares = list[Data]()
        for i in range(len(state)):
            group = next((places for places in layout.vector_places if i in places), (i,))
            fitted = sum(explained[k] for k in group) / (sum(variation[k] for k in group) + 1e-300)
            shares.append(_fading(1 - fitted, *MISFIT))
        if not layout.is_gas:
            return shares
        # A jump with one cell behind it fits a plane well. Fractions and scalars get no slope, to keep their ranges.
        sizes = scales(state, self._physics.gas)
        neighbours = sum(1 / np.abs(self._fit.steps).sum(axis=1)) / state.dimensions
        steepness = maximum(*(variation[i] / (neighbours * sizes[i] * sizes[i]) for i in (0, len(state) - 1)))
        gentle = _fading(steepness, *(limit**2 for limit in STEEPNESS))
        return [0.0 if state.dimensions < i < len(state) - 1 else gentle * share for i, share in enumerate(shares)]


def _fading(value: Data, start: float, end: float) -> Data:
    """From 1 down to 0, smoothly, so that a steady flow can settle."""
    left = minimum(maximum((end - value) * (1 / (end - start)), 0.0), 1.0)
    return left * left * (3 - 2 * left)
