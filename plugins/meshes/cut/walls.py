"""The fluxes through the walls of cut cells, and the forces on the solids."""

from __future__ import annotations

import operator
from functools import reduce
from typing import Any

import numpy as np

from igfw import Case, InputError
from igfw.internals import VELOCITIES, ghost_state, profiles_of, with_profiles
from igfw.plugin import (
    FaceGradients,
    Faces,
    Flux,
    State,
    Vector,
    at_temperature,
    has_temperature,
    is_gas_flow,
    is_physical,
    maximum,
    temperature,
    where,
)
from igfw.provisional import Access, Data, Layout, Outcome, Totals, Workspace
from igfw_plugins.support.directions import directions_from, first_vector, with_first_vector
from igfw_plugins.support.protocols.hoops import hoop_strains
from igfw_plugins.support.protocols.on_face import OnFace

from ..bodies import Bodies
from ..survey.cells import Survey
from ..survey.gaps import ShutGap
from ..survey.lattice import found_in, summed
from ..survey.stencils import WallProbes
from .faces import FLUX, FaceList, with_and_without_rises
from .links import curvature_at
from .lists import Entries, index
from .slopes import Slopes

PROBE = "probe"
GIVEN = "given"
SLIDING = "sliding"
SHARP = 0.5  # the length of the mean normal of two equal sides that meet at 60°
ASKEW = 0.1  # of a wall's greatest speed: more than this across the wall is no mere error in its normal


class WallFluxes(FaceList):
    """A wall passes the pressure of the gas against its own mirror image, and any stress and heat.

    Formulas work in a frame whose first axis is the normal into the gas. After the flux, the field FLUX holds what
    `measured` names.
    """

    def __init__(
        self,
        case: Case,
        layout: Layout,
        workspace: Workspace,
        slopes: Slopes,
        bodies: Bodies,
        probes: WallProbes | None,
    ) -> None:
        self._bodies = bodies
        survey = bodies.survey
        lattice = survey.lattice
        walls = survey.walls
        self._frames = _frames(walls.normal)
        shape = {"owner": walls.owner, "area": walls.area, "frame": self._frames, "edge": _edges(survey)}
        shape |= {"spacings": lattice.widths(walls.cell), "curvature": curvature_at(survey, walls.cell + walls.offset)}
        shape["resists"] = 1.0 - walls.is_stump
        shape["distance"] = probes.distance if probes else shape["spacings"].min(axis=1)
        super().__init__(case, layout, workspace, slopes, [(lattice.numbers(walls.cell), walls.offset)], shape)
        self._survey = survey
        self.positions = lattice.positions(walls.cell + walls.offset)
        if probes:
            entries = Entries(probes.wall, 0, found_in(probes.cell, slopes.band), 0, probes.weight)
            self._gather(PROBE, 1, slopes.values, slopes.width, [entries])
        self._options = list(dict.fromkeys(name for wall in bodies.walls for name in profiles_of(wall)))
        self.fields |= {GIVEN: self.items.field(len(self._options))} if self._options else {}
        self.fields[SLIDING] = self.items.field(lattice.dimensions * (lattice.dimensions - 1))
        self.askew: set[int] = set()
        """The solids that have been given a speed across their own walls."""
        self.measured: list[str] = []
        if case.physics.variable_layout.is_gas:
            self.measured = [
                "p",
                *(["T"] if has_temperature(case.gas) else []),
                *(f"shear_{a}" for a in case.grid.axes),
                "heat_flux",
            ]
        self._finish(self._formulas, sides=1, further_outputs=len(self.measured))
        momentum = case.physics.variable_layout.vector_places[:1]
        components = np.array([place for places in momentum for place in places[: lattice.dimensions]], int)
        self._pushes = self.fields[FLUX].places(components[:, None], *index(np.arange(self.items.count))[1:])
        self._unit = lattice.radius.unit

    def set_time(self, time: float, is_first: bool) -> None:
        walls = self._survey.walls
        given = np.zeros((len(self._options), self.items.count))
        sliding = np.zeros(self._frames[:, 1:].shape)
        for number, wall in enumerate(self._bodies.walls):
            on_wall = walls.owner == number + 1
            at = dict(zip(self._case.grid.axes, self.positions[on_wall].T, strict=True))
            options = {
                name: formula(**at, t=time) + np.zeros(on_wall.sum()) for name, formula in profiles_of(wall).items()
            }
            for name, values in options.items():
                is_bad, allowed = self._physics.refused_values(name, options, None)
                if np.any(is_bad):
                    place = ", ".join(f"{axis} = {coordinate[is_bad][0]:.6g}" for axis, coordinate in at.items())
                    problem = f"is {values[is_bad][0]:g} at {place}{f' at t = {time:g}' * bool(time)}"
                    raise InputError(f"{problem}; it must be {allowed}", f"solids.{number}.boundary.{name}")
                given[self._options.index(name), on_wall] = values
            if options.keys() >= set(VELOCITIES) and on_wall.any():
                speeds = np.column_stack([options[name] for name in VELOCITIES[: len(at)]])
                across = np.average(np.abs((speeds * walls.normal[on_wall]).sum(axis=1)), weights=walls.area[on_wall])
                self.askew |= {number} if across > ASKEW * np.abs(speeds).max() else set()
                sliding[on_wall] = self._sliding(wall, on_wall, time)
        for slot, values in enumerate(given):
            self.items.write(self.fields[GIVEN], slot, values)
        for slot, values in enumerate(sliding.reshape(self.items.count, -1).T):
            self.items.write(self.fields[SLIDING], slot, values)

    def _sliding(self, wall: Any, on_wall: np.ndarray, time: float) -> np.ndarray:
        """The derivatives of a wall's own velocity along its tangents, in its frame. A turning drum needs them."""
        axes = self._case.grid.axes
        frames = self._frames[on_wall]
        step = 1e-3 * min(self._case.grid.least_spacing)
        ends = [self.positions[on_wall, None] + sign * step * frames[:, 1:] for sign in (-1, 1)]
        before, after = (dict(zip(axes, np.moveaxis(end, 2, 0), strict=True)) | {"t": time} for end in ends)
        formulas = (profiles_of(wall)[name] for name in VELOCITIES[: len(axes)])
        changes = np.stack([formula(**after) - formula(**before) + 0 * ends[0][..., 0] for formula in formulas], axis=2)
        return np.asarray(np.nan_to_num(changes / (2 * step)) @ frames.swapaxes(1, 2))

    def forces(self) -> Totals:
        """On each solid, by the last fluxes. Round an axis, the radial parts cancel."""
        names = self._bodies.names
        owners = self._survey.walls.owner
        axes = self._case.grid.axes
        totals: Totals = {}
        every_push = self.fields[FLUX].take(self._pushes)
        for number, (axis, pushes) in enumerate(zip(axes, every_push, strict=False)):
            sums = np.bincount(owners, pushes, len(names) + 1)
            for gap in self._survey.gaps:
                is_owner = np.arange(len(sums)) == gap.owner  # JAX's arrays cannot be changed in place
                sums = sums + is_owner * gap.area[number] * self._pressure_in(gap, every_push)
            forces = 0.0 - self._unit * sums[1:]
            forces *= not (self._bodies.lattice.hoops and axis == axes[-1])
            totals |= {f"force_{axis}_{name}": force + 0.0 for name, force in zip(names, forces.tolist(), strict=True)}
        return totals

    def _pressure_in(self, gap: ShutGap, pushes: np.ndarray) -> Data:
        walls = self._survey.walls
        return (pushes[:, gap.walls] * walls.normal[gap.walls].T).sum() / walls.area[gap.walls].sum()

    def surface(self, owner: int) -> dict[str, np.ndarray]:
        """One solid's walls, and what the last fluxes measured on them."""
        walls = self._survey.walls
        axes = self._case.grid.axes
        columns = dict(zip(axes, self.positions.T, strict=True))
        columns |= {f"normal_{axis}": component for axis, component in zip(axes, walls.normal.T, strict=True)}
        columns["area"] = self._unit * walls.area
        columns |= zip(self.measured, self.items.read(self.fields[FLUX])[-len(self.measured) :], strict=True)
        return {name: values[walls.owner == owner] for name, values in columns.items()}

    def _formulas(self, access: Access) -> Outcome:
        physics = self._physics
        frame = self._shape(access, "frame")
        size = len(self._axes)
        rows = [Vector(frame[size * a + b] for b in self._axes) for a in self._axes]
        columns = [Vector(row[a] for row in rows) for a in self._axes]
        hydrostatic_rises = [self._hydrostatic_rise(access, 0)] if self._slopes.weighed_axes else []
        (state,), is_troubled = self._states(access, 1, hydrostatic_rises)
        velocity = physics.velocity(state)
        state = _turned(state, rows)
        meeting = self._meeting(access, state, velocity)
        push = self._riemann_flux((meeting.mirrored(), meeting), is_troubled, physics.gas_along(0))
        normal = [places[0] for places in push.variable_layout.vector_places]
        push = push.like(part if i in normal else 0.0 for i, part in enumerate(push))

        face = self._face(access, state, rows)
        flux = self._with_terms(push, face)
        flux = self._as_walls_allow(access, flux, face.cells)
        measured: list[Data] = []
        if self.measured:
            shear = Vector((0.0, *(-flux.momentum[1:])))
            warmth = []
            if "T" in self.measured:
                warmth = [0.5 * sum(temperature(cell, physics.gas) for cell in face.cells)]
            heat = -flux.energy - shear.dot(face.state.velocity)
            measured = [flux.momentum[0], *warmth, *(column.dot(shear) for column in columns), heat]
        (area,) = self._shape(access, "area")
        variants = with_and_without_rises(flux, hydrostatic_rises)
        whole = [part for variant in variants for part in _turned(variant, columns) * area]
        return self._outcome(access, (*whole, *measured), face)

    def _meeting(self, access: Access, state: State, velocity: Vector) -> State:
        """The gas that meets its mirror image. `state` is in the wall's frame, and `velocity` in the grid's."""
        if not len(velocity):
            return state
        # Gas that leaves a sharp edge moves away from both of its sides, which a mirror image would take for suction.
        leaving = maximum(velocity.dot(self._shape(access, "edge")), 0.0)
        # The edge that a stump stands for would have parted the gas, and not stopped it.
        (resists,) = self._shape(access, "resists")
        return state.replace(u=resists * (state.u - leaving))

    def _face(self, access: Access, state: State, rows: list[Vector]) -> OnFace:
        """With diffusion, the gas is that of the probe, and the solid's boundary makes a ghost of it."""
        (distance,) = self._shape(access, "distance")
        if PROBE in self.fields:
            gas = self._probed(access, state, rows)
            cells = Faces(self._ghost(access, gas, rows), gas)
        else:
            cells = Faces(state.mirrored(), state)
        between = 0.5 * (cells.left + cells.right)
        at_wall = with_first_vector(between, [0.0])
        outward = sum(row[-1] * at_wall[place] for row, place in zip(rows, first_vector(at_wall), strict=False))
        return OnFace(
            cells=cells,
            state=at_wall,
            gradients=self._wall_gradients(access, cells, at_wall, rows) if PROBE in self.fields else None,
            gas=self._physics.gas_along(0),
            distance=2 * distance,
            spacings=self._shape(access, "spacings"),
            hoop_strains=hoop_strains(state, 0, self._hoops, outward * self._shape(access, "curvature")[0]),
            diffusivities=[],
        )

    def _wall_gradients(self, access: Access, cells: Faces, at_wall: State, rows: list[Vector]) -> FaceGradients:
        (distance,) = self._shape(access, "distance")
        ghost, gas = cells
        on_grid_axes = [self._physics.state(derivative.__getitem__) for derivative in self._gradient(access)]
        by_direction = [(gas - at_wall) * (1 / distance)]
        for k, tangent in enumerate(rows[1:]):
            along: Any = sum(part * derivative for part, derivative in zip(tangent, on_grid_axes, strict=True))
            along = _turned(along, rows)
            # Gas that sticks changes along the wall just as the wall does.
            sliding = [access.read(SLIDING, k * len(rows) + i) for i in self._axes]
            by_direction.append(where(_sticks(cells), with_first_vector(along, sliding), along))
        by_direction += [0 * gas] * (len(directions_from(0, gas)) - len(rows))
        derived = (self._slopes.derived(gas) - self._slopes.derived(ghost)) * (0.5 / distance)
        return self._face_gradients(cells, by_direction, derived)

    def _probed(self, access: Access, state: State, rows: list[Vector]) -> State:
        """Return the state at the probe. Some of its weights are negative, so that may need to be held within range."""
        gas = self._physics.gas
        probe = _turned(self._physics.state(lambda i: access.read(PROBE, i)), rows)
        if not is_gas_flow(gas):
            chosen: State = where(is_physical(probe), probe, state)
            return chosen
        moving = state.replace(velocity=probe.velocity)
        if not has_temperature(gas):
            return moving
        place = self._slopes.count  # the temperature is the first of the derived values
        return at_temperature(moving, maximum(access.read(PROBE, place), 0.1 * self._values(access, 0)[place]), gas)

    def _ghost(self, access: Access, gas: State, rows: list[Vector]) -> State:
        given = {name: access.read(GIVEN, slot) for slot, name in enumerate(self._options)}
        if given.keys() >= set(VELOCITIES):
            speed = Vector(given[name] for name in VELOCITIES[: len(rows)])
            given |= dict(zip(VELOCITIES, (0.0, *(row.dot(speed) for row in rows[1:])), strict=False))
        flow = ghost = gas.without_scalars()
        for number, wall in enumerate(self._bodies.walls, 1):
            filled = with_profiles(wall, {name: given[name] for name in profiles_of(wall)})
            wall_ghost = ghost_state(filled, flow, flow, self._physics.gas)
            ghost = where(self._shape(access, "owner")[0] == number, wall_ghost, ghost) if number > 1 else wall_ghost
        return ghost.with_scalars(gas.scalars, gas.variable_layout)

    def _as_walls_allow(self, access: Access, flux: Flux, cells: Faces) -> Flux:
        """With no shear where the gas slips, and no energy through a wall that is sealed."""
        sticks = _sticks(cells)
        (owner,) = self._shape(access, "owner")
        sealed = [owner == number for number, wall in enumerate(self._bodies.walls, 1) if not wall.passes_energy]
        vectors = flux.variable_layout.vector_places
        parts = list(flux)
        for i, part in enumerate(flux):
            if any(i in places[1:] for places in vectors):
                parts[i] = where(sticks, part, 0.0)
            elif any(i == places[0] for places in vectors):
                continue
            elif flux.variable_layout.is_gas and i < len(flux) - 1:  # no mass passes through any wall
                parts[i] = 0.0
            elif sealed:
                parts[i] = where(reduce(operator.or_, sealed), 0.0, part)
        return flux.like(parts)


def _sticks(cells: Faces) -> Data:
    """Return whether the boundary has changed the velocity along the wall."""
    return sum(abs(cells.left[place] - cells.right[place]) for place in first_vector(cells.left)[1:]) > 0


def _edges(survey: Survey) -> np.ndarray:
    """For the walls of a cell that lies round a sharp edge, the mean of their normals; and otherwise 0."""
    walls = survey.walls
    cells = found_in(survey.lattice.numbers(survey.walls.cell), survey.numbers)
    mean = summed(cells, walls.area[:, None] * walls.normal)[cells] / summed(cells, walls.area)[cells, None]
    return np.asarray(mean * (np.linalg.norm(mean, axis=1, keepdims=True) < SHARP))


def _frames(normals: np.ndarray) -> np.ndarray:
    """Right-handed, on the axes (wall, row, coordinate)."""
    if normals.shape[1] == 2:
        return np.stack([normals, normals[:, ::-1] * (-1, 1)], axis=1)
    tangents = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    return np.stack([normals, tangents, np.cross(normals, tangents)], axis=1)


def _turned(variables: Any, rows: list[Vector]) -> Any:
    parts = list(variables)
    for places in variables.variable_layout.vector_places:
        vector = Vector(variables[place] for place in places[: len(rows)])
        for place, row in zip(places, rows, strict=False):
            parts[place] = row.dot(vector)
    return variables.like(parts)
