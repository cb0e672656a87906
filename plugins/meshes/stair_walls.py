"""The walls of staircases in a run: their ghost cells, and the forces on them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from igfw import Case, InputError
from igfw.internals import VELOCITIES, ghost_state, profiles_of, with_profiles
from igfw.plugin import Condition, Flux, State, Vector, rarely, shift, where
from igfw.provisional import (
    Access,
    Block,
    Data,
    Expression,
    FluxTerm,
    OnLine,
    Operator,
    Phase,
    Runner,
    TimeInput,
    Totals,
)
from igfw_plugins.physics.equations.gas_physics import gas_physics
from igfw_plugins.support.expressions.profiles import ProfileStore
from igfw_plugins.support.protocols.hydrostatic import force_of

from .bodies import Bodies
from .bundles import bundles
from .images import MirrorImages
from .revolution import RADIUS, VOLUME
from .staircase import OWNERS, StairFaces

WALLS, DEPTHS = "walls", "depths"
"""Fields for the walls' options; and for how far a solid cell lies from its image, along each axis with a force."""


class StaircaseWalls(MirrorImages, TimeInput):
    """Each solid's boundary makes ghost cells of the mirror images inside it."""

    def __init__(self, case: Case, bodies: Bodies) -> None:
        super().__init__(bodies)
        self._case = case
        self._profiles = ProfileStore(WALLS, stores_all=True)
        self._options = [
            {name: self._profiles.add(f"solids.{k}.boundary.{name}", f) for name, f in profiles_of(wall).items()}
            for k, wall in enumerate(bodies.walls)
        ]
        self._force = force_of(case)
        self._loaded_axes = []
        pushing: dict[int, Expression] = {}
        for axis in range(case.grid.dimensions):
            if self._force and (expressions := self._force.expressions_along(axis)) is not None:
                self._loaded_axes.append(axis)
                pushing |= expressions
        self._pushing = {i: self._profiles.add("source", pushing[i]) for i in sorted(pushing)}

        self._sizes = {WALLS: len(self._profiles.slots), DEPTHS: len(self._loaded_axes)}
        self.field_sizes = list(self._sizes.values())
        self.shared_constants = self._profiles.constants
        self.expressions = self._profiles.formulas

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self._blocks = operator.block_fields.add(self._sizes)
        for block, fields in self._blocks:
            for slot, axis in enumerate(self._loaded_axes):
                fields[DEPTHS].write(self._depths(block, axis), slot)
        self._check_temperatures(operator.executor.block)
        return super().set_up(operator)

    def set_time(self, time: float, is_first: bool) -> Totals:
        for block, fields in self._blocks:
            self._profiles.evaluate(
                time, block, fields.get(WALLS), is_first, lambda slab: self._bodies.owners(slab) == 0
            )
        return {}

    def ghosts_inside(self, access: Access, axis: int, cells: State) -> tuple[Condition, State]:
        owner = access.read(OWNERS, axis)
        profile = self._profiles.reader(access)
        inward = where(owner < 0, cells.mirrored(), cells).without_scalars()
        ghost = inward
        for number, (wall, options) in enumerate(zip(self._bodies.walls, self._options, strict=True), 1):
            values = {name: profile(i) for name, i in options.items()}
            if all(name in values for name in VELOCITIES):  # a staircase slides along each of its steps
                along = [values[VELOCITIES[(axis + k) % cells.dimensions]] for k in range(1, cells.dimensions)]
                values |= dict(zip(VELOCITIES, (0.0, *along), strict=False))
            of_this_wall = ghost_state(with_profiles(wall, values), inward, inward, self._case.gas)
            ghost = where(abs(owner) == number, of_this_wall, ghost) if number > 1 else of_this_wall
        ghost = where(owner < 0, ghost.mirrored(), ghost).with_scalars(cells.scalars, cells.variable_layout)

        if self._force and axis in self._loaded_axes:
            at_rest = ghost.replace(u=0.0).rotated(-axis)
            push = self._force.push(axis, at_rest, lambda i: profile(self._pushing[i]) if i in self._pushing else 0.0)
            ghost = gas_physics(self._case).under_load(ghost, push * access.read(DEPTHS, self._loaded_axes.index(axis)))
        return owner != 0, ghost

    def _depths(self, block: Block, axis: int) -> np.ndarray:
        inside = self._bodies.mirror_cells(block, axis).inside(block)
        cells = inside.cells[2 - axis]
        apart = block.grid.centres(axis, cells) - block.grid.centres(axis, cells + inside.offsets)
        depths = np.zeros(block.shape)
        depths[inside.within(block)] = np.where(inside.is_tied, 0, apart)
        return depths

    def _check_temperatures(self, block: Block) -> None:
        for number, wall in enumerate(self._bodies.walls):
            temperature = getattr(wall, "temperature", None)
            if not isinstance(temperature, Expression):
                continue
            for slab in block.slabs():
                is_cold = (self._bodies.owners(slab) == number + 1) & (temperature(**slab.coordinates(), t=0.0) <= 0)
                if is_cold.any():
                    key = f"solids.{number}.boundary.temperature"
                    raise InputError(f"is not positive in {slab.first(is_cold)[1]}", key)


class StaircaseForces(FluxTerm):
    """Changes no flux, but sums the momentum that the finished one hands to each solid."""

    phase = Phase.SIDES

    def __init__(self, case: Case, bodies: Bodies) -> None:
        self._bodies = bodies
        self.integrals = bodies.force_names(case)

    @property
    def needs_whole_lines(self) -> bool:
        """A sweep sums a solid's forces along each line. Only two terms have the same sum however the line is cut."""
        grid = self._bodies.grid
        axes = range(1, grid.dimensions) if self.integrals else ()
        return any(self._most_walls(lines, axis) > 2 for axis in axes for _, lines in bundles(grid.whole(), axis))

    def flux(self, flux: Flux, on: OnLine) -> Flux:
        if self.integrals:
            momentum = flux.variable_layout.vector_places[0]  # the first vector is taken for it
            on_grid_axes = flux.rotated(-on.line.axis)
            on.integrands.update(self._forces(on, Vector(on_grid_axes[i] for i in momentum[: flux.dimensions])))
        return flux

    def _forces(self, on: OnLine, push: Vector) -> dict[str, Data]:
        assert isinstance(on.faces.irregular, StairFaces)
        owner = on.faces.irregular.owner
        has_gas_below = shift(owner, -1) == 0
        has_gas_above = shift(owner, 1) == 0
        low_area, high_area = on.faces.areas or (1.0, 1.0)
        force = where(has_gas_below, low_area * shift(push, -1), 0.0) - where(has_gas_above, high_area * push, 0.0)
        force *= math.prod(on.line.sideways)
        if (radius := self._bodies.lattice.radius).hoops:  # round the axis, the radial parts cancel
            force = Vector((*(force[:-1] * (radius.unit * on.access.read(RADIUS, VOLUME))), 0.0))

        parts = {
            f"force_{axis}_{name}": where(abs(owner) == number, part, 0.0)
            for number, name in enumerate(self._bodies.names, 1)
            for axis, part in zip(self._bodies.grid.axes, force, strict=True)
        }
        has_wall = (owner != 0) & (has_gas_below | has_gas_above)
        return dict(zip(parts, rarely(has_wall, tuple(parts.values()), 0.0), strict=True))

    def _most_walls(self, lines: Block, axis: int) -> int:
        """Return the most cells of one solid on one line that have gas, or a side of the box, before or after them."""
        owners = np.moveaxis(self._bodies.owners(lines), 2 - axis, 0)
        padding = "wrap" if self._bodies.lattice.periodic[axis] else "constant"
        is_gas = np.pad(owners, ((1, 1), (0, 0), (0, 0)), padding) == 0  # type: ignore[call-overload]
        walls = np.where(is_gas[2:] | is_gas[:-2], owners, 0)
        return max(int((walls == number).sum(axis=0).max()) for number in range(1, len(self._bodies.solids) + 1))
