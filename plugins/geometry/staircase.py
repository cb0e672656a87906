"""Solids as staircases, in the formulas: their ghost cells, their walls, and the forces on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from igfw import InputError
from igfw.plugin import Flux, Line, State, Vector, rarely, shift, where
from igfw.provisional import (
    VELOCITIES,
    Access,
    Block,
    Data,
    LinePass,
    OnLine,
    Outcome,
    Runner,
    ghost_state,
    profiles_of,
    with_profiles,
)
from igfw_plugins.sources.gravity.load import force_in
from igfw_plugins.sources.profiles import ProfileStore

from .bundles import bundles
from .metric import Marks
from .mirror_cells import MirrorCells, cramped_cells
from .narrow import stencil_reach, viscous_reach
from .obstacles import CRAMPED, FOR_CONVECTION, FOR_VISCOSITY, Obstacles
from .revolution import RADIUS, VOLUME

SOLIDS, WALLS = "solids", "walls"


class Staircase(Obstacles):
    """In the field SOLIDS, each axis has the solid's number, negative if the nearest gas lies below."""

    def bind(self, layout: Any) -> None:
        super().bind(layout)
        case, axes = self._case, range(self._grid.dimensions)
        self._profiles = ProfileStore(WALLS, stores_all=True)
        self._options = [
            {name: self._profiles.add(f"solids.{k}.boundary.{name}", f) for name, f in profiles_of(wall).items()}
            for k, wall in enumerate(case.domain.walls)
        ]
        self._force: Any = force_in(layout)
        forces = {axis: self._force.expressions_along(axis) for axis in axes if self._force}
        self._loaded = [axis for axis, own in forces.items() if own is not None]
        """The axes with a force along them. For these, SOLIDS also holds how far each cell is from its source."""
        pushing = {i: formula for axis in self._loaded for i, formula in (forces[axis] or {}).items()}
        self._pushing = {i: self._profiles.add("source", pushing[i]) for i in sorted(pushing)}
        self._sizes |= {SOLIDS: len(axes) + len(self._loaded), WALLS: len(self._profiles.slots)}
        self.field_sizes, self.constants = list(self._sizes.values()), self._profiles.constants
        self.expressions = self._profiles.formulas

    @property
    def needs_whole_lines(self) -> bool:
        """A sweep sums a solid's forces along each line. Only two terms have the same sum however the line is cut."""
        axes = range(1, self._grid.dimensions) if self.integrals else ()
        return any(_most_walls(self._domain, lines, a) > 2 for a in axes for _, lines in bundles(self._grid.whole(), a))

    def set_up(self, operator: Any) -> Sequence[Runner]:
        super().set_up(operator)
        for axis, found in enumerate(self._mirror_cells):
            self._lay_out_solids(axis, found)
        self._check_temperatures()
        return ()

    def set_time(self, time: float, is_first: bool) -> None:
        for place, fields in self._fields.items():
            block, walls = self._executor.blocks[place], fields.get(WALLS)
            self._profiles.evaluate(time, block, walls, is_first, lambda slab: self._case.domain.owners(slab) == 0)

    def emptied(self, access: Access, values: Data, filling: Data = 0.0) -> Data:
        return where(access.read(SOLIDS, 0) != 0, filling, values)

    def marks(self, access: Access, line_pass: LinePass) -> Marks:
        owner, cramped = (access.read(name, line_pass.axis) for name in (SOLIDS, CRAMPED))
        return super().marks(access, line_pass)._replace(owner=owner, cramped=cramped)

    def placed(self, access: Access, line: Line, marks: Any) -> Line:
        (low, high), here, beyond = line.walls or (False, False), marks.owner != 0, shift(marks.owner, 1) != 0
        return replace(super().placed(access, line, marks), walls=((here & ~beyond) | low, (~here & beyond) | high))

    def beyond_walls(self, access: Access, axis: int, cells: State) -> State:
        """`cells`, in the frame of a sweep, with each copy of the gas turned into its solid's ghost cell."""
        case, owner, profile = self._case, access.read(SOLIDS, axis), self._profiles.reader(access)
        inward = where(owner < 0, cells.mirrored(), cells).without_scalars()
        ghost = inward
        for number, (solid, options) in enumerate(zip(case.solids, self._options, strict=True), 1):
            values = {name: profile(i) for name, i in options.items()}
            if all(name in values for name in VELOCITIES):  # a staircase slides along each of its steps
                along = [values[VELOCITIES[(axis + k) % cells.dimensions]] for k in range(1, cells.dimensions)]
                values |= dict(zip(VELOCITIES, (0.0, *along), strict=False))
            own = ghost_state(with_profiles(solid.boundary, values), inward, inward, case.gas)
            ghost = where(abs(owner) == number, own, ghost) if number > 1 else own
        ghost = where(owner < 0, ghost.mirrored(), ghost).with_scalars(cells.scalars, cells.variable_layout)
        if axis in self._loaded:
            at_rest = ghost.replace(u=0.0).rotated(-axis)
            push = self._force.push(axis, at_rest, lambda i: profile(self._pushing[i]) if i in self._pushing else 0.0)
            ghost = case.physics.under_load(
                ghost, push * access.read(SOLIDS, cells.dimensions + self._loaded.index(axis))
            )
        result: State = rarely(owner != 0, ghost, cells)
        return result

    def changes_beyond_walls(self, access: Access, axis: int, cells: State, changes: tuple[Vector, ...]) -> Any:
        """As at a side of the grid: the ghost cell one step further along the wall, less this one."""
        ghosts, is_solid = self.beyond_walls(access, axis, cells), access.read(SOLIDS, axis) != 0
        further = (self.beyond_walls(access, axis, cells.replace(velocity=cells.velocity + own)) for own in changes)
        return tuple(rarely(is_solid, f.velocity - ghosts.velocity, c) for f, c in zip(further, changes, strict=True))

    def shut_faces(self, marks: Any) -> Data:
        return (marks.owner != 0) | (shift(marks.owner, 1) != 0)

    def insulated_faces(self, marks: Any) -> list[Data]:
        numbers = [number for number, wall in enumerate(self._case.domain.walls, 1) if not wall.passes_energy]
        return [abs(shift(marks.owner, k)) == number for number in numbers for k in (0, 1)]

    def swept(self, outcome: Outcome, flux: Flux, on: OnLine) -> None:
        outcome.sums = {name: where(on.marks.owner != 0, 0.0, count) for name, count in outcome.sums.items()}
        outcome.peaks = {name: where(on.marks.owner != 0, 0.0, peak) for name, peak in outcome.peaks.items()}
        for places in flux.variable_layout.vector_places[:1]:  # the first vector is taken for the momentum
            push = flux.rotated(-on.line.axis)
            outcome.sums |= self._forces(on, Vector(push[i] for i in places[: flux.dimensions]))

    def _forces(self, on: OnLine, push: Vector) -> dict[str, Data]:
        """The momentum that the gas hands to each solid through the faces across this axis."""
        owner, axes, (low, high) = on.marks.owner, self._grid.axes, self._face_weights(on)
        before, after = shift(owner, -1) == 0, shift(owner, 1) == 0
        force = (where(before, low * shift(push, -1), 0.0) - where(after, high * push, 0.0)) * math.prod(
            on.line.sideways
        )
        if self._radius.hoops:  # round the axis, the radial parts cancel
            force = Vector((*(force[:-1] * (self._radius.unit * on.access.read(RADIUS, VOLUME))), 0.0))
        parts = {
            f"force_{axes[k]}_{name}": where(abs(owner) == number, part, 0.0)
            for number, name in enumerate(self._domain.solid_names, 1)
            for k, part in enumerate(force)
        }
        return dict(zip(parts, rarely((owner != 0) & (before | after), tuple(parts.values()), 0.0), strict=True))

    def _lay_out_solids(self, axis: int, found: MirrorCells) -> None:
        case, block, loaded = self._case, self._executor.blocks[axis], self._loaded
        fields, owners = self._fields_for(axis), case.domain.owners(block)
        reaches = {FOR_CONVECTION: stencil_reach(case.scheme)}
        reaches |= {FOR_VISCOSITY: viscous_reach(case.scheme)} if self._layout.is_viscous else {}
        for part, lines in bundles(block, axis):
            is_solid = case.domain.owners(lines) > 0
            marks = (mark * cramped_cells(is_solid, axis, case.is_periodic(axis), n) for mark, n in reaches.items())
            fields[CRAMPED].write(reduce(np.maximum, marks)[part.within(lines)], axis, part.within(block))
        found = found.chosen(np.isin(found.along()[0], block.ranges[axis]))
        owners[found.within(block)] *= np.sign(found.offsets).astype(owners.dtype)
        fields[SOLIDS].write(owners, axis)
        if axis in loaded:
            distances, cells = np.zeros(block.shape), found.cells[2 - axis]
            apart = case.grid.centres(axis, cells) - case.grid.centres(axis, cells + found.offsets)
            distances[found.within(block)] = np.where(found.is_tied, 0, apart)
            fields[SOLIDS].write(distances, case.grid.dimensions + loaded.index(axis))

    def _check_temperatures(self) -> None:
        for number, solid in enumerate(self._case.solids):
            formula = getattr(solid.boundary, "temperature", None)
            for slab in self._executor.block.slabs() if callable(formula) else ():
                cold = (self._case.domain.owners(slab) == number + 1) & (formula(**slab.coordinates(), t=0.0) <= 0)  # type: ignore[misc]
                if cold.any():
                    raise InputError(
                        f"is not positive in {slab.first(cold)[1]}", f"solids.{number}.boundary.temperature"
                    )


def _most_walls(domain: Any, lines: Block, axis: int) -> int:
    """The most cells of one solid on one line that have gas, or a side of the box, before or after them."""
    owners = np.moveaxis(domain.owners(lines), 2 - axis, 0)
    is_gas = np.pad(owners, ((1, 1), (0, 0), (0, 0)), "wrap" if domain.lattice.periodic[axis] else "constant") == 0
    walls = np.where(is_gas[2:] | is_gas[:-2], owners, 0)
    return max(int((walls == number).sum(axis=0).max()) for number in range(1, len(domain.solids) + 1))
