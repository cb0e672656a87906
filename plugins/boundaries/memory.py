"""Keeps the memories and derivatives of dynamic boundaries, and hands them to the ghost cells."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np

from igfw import Case, InputError, Simulation
from igfw.internals import (
    SIDES,
    Channels,
    GridSide,
    TraceError,
    at_cell,
    holding,
    locating_plugin_errors,
    profiles_of,
    refusal,
    with_profiles,
)
from igfw.plugin import State
from igfw.provisional import (
    NOW,
    Executor,
    Field,
    Fields,
    Memory,
    Operator,
    Phase,
    Saved,
    SideInput,
    SplitStep,
    StageWork,
    Stepper,
    Totals,
    flatten,
    points,
    refill,
)
from igfw_plugins.support.execution.arrays import interpreting
from igfw_plugins.support.protocols.mesh_traits import solid_walls

from .dynamic import DynamicBoundary, Side, flat_side, in_a_run
from .edge_cells import EdgeCells


class DynamicSide:
    """Its channels hold the distance, the memories and any gradients."""

    is_steady = True

    def __init__(self, case: Case, side: GridSide, pieces: Sequence[DynamicBoundary]) -> None:
        self._case = case
        self._side = side
        self._pieces = pieces
        self.name = f"memory_{case.grid.axes[side.axis]}_{SIDES[side.side]}"
        self._length = float(np.ptp(case.grid.extents[side.axis]))
        others = (extent for axis, extent in enumerate(case.grid.extents) if axis != side.axis)
        self._breadth = float(min(map(np.ptp, others), default=np.inf))
        quiet = case.physics.convected(case.physics.filler_state())
        quiet = quiet.like(points(np.full((1, 1, 1), part)) for part in quiet)
        self._shapes = [
            self._call("start", piece, dict.fromkeys(profiles_of(piece), quiet[0]), flat_side(quiet, quiet))
            for piece in pieces
        ]
        self.reads_gradients = any(piece.reads_gradients for piece in pieces)
        self.remembers_every = min(piece.remembers_every for piece in pieces)
        (self._distance,) = side.new_channels(1)
        self._memories = [side.new_channels(len(flatten(shape))) for shape in self._shapes]
        self._gradients = [side.new_channels(len(quiet)) for _ in range(quiet.dimensions * self.reads_gradients)]
        self.memory: np.ndarray | None = None
        """All the pieces' values in turn, on the whole side."""

    def set_up(self, executor: Executor) -> None:
        self.cells = EdgeCells(self._case, executor, self._side.axis, self._side.side)
        local_edge = self._side.block.along(self._side.axis, self.cells.block.ranges[self._side.axis])
        self._local_index = local_edge.within(self.cells.block)
        self._areas = self._case.mesh.weights(self.cells.block)
        self.shape = (sum(map(len, self._memories)), *self.cells.block.shape)

    def set_time(self, time: float, channels: Sequence[np.ndarray]) -> None:
        name = self._case.grid.axes[self._side.axis]
        self._side.write(
            self._distance, [abs(self._side.block.coordinates()[name] - self.cells.block.coordinates()[name])]
        )

    def ghost(self, usual: Callable[[], State], edge: State, channels: Channels) -> State:
        with holding(in_a_run, (partial(self._completed, k, channels) for k in range(len(self._pieces)))):
            return usual()

    def update(self, field: Field, time: float, dt: float | None) -> None:
        """Take in the state after a step of `dt`; or with None, a state that leaves the memory as it is."""
        edge, gradients = self.cells.read(field)
        side = Side(edge, edge, gradients, 0.0, self._length, breadth=self._breadth, areas=self._areas)
        if self.memory is None or dt is not None:
            self.memory = self._remembered(side, time, dt)
        values = [*self.memory, *(part for gradient in gradients[: len(self._gradients)] for part in gradient)]
        self._side.write(self._distance + 1, [np.asarray(value)[self._local_index] for value in values])

    def _remembered(self, side: Side, time: float, dt: float | None) -> np.ndarray:
        grid = self._case.grid
        axis = self._side.axis
        found = list[Any]()
        at = self.cells.block.coordinates() | {grid.axes[axis]: grid.extents[axis][self._side.side], "t": time}
        before = iter(points(self.memory) if self.memory is not None else ())
        for piece, shape in zip(self._pieces, self._shapes, strict=True):
            options = {name: formula(**at) for name, formula in profiles_of(piece).items()}
            number = next(k for k, side_piece in enumerate(self._side.pieces) if side_piece.boundary is piece)
            for term in self._side.terms:
                if hasattr(term, "options_at_edge"):
                    options |= term.options_at_edge(number, side.edge, at)
            options = {name: points(np.asarray(values)) for name, values in options.items()}
            options = self._case.physics.turned_inward(options, axis, self._side.side)
            if self.memory is None:
                remembered = self._call("start", piece, options, side)
            else:
                remembered = self._call("remember", piece, options, side._replace(memory=refill(shape, before)), dt)
            if remembered is None or len(flatten(remembered)) != len(flatten(shape)):
                raise refusal(piece.remember, f"{len(flatten(shape))} value(s), as `start` does", remembered)
            found += flatten(remembered)
        return np.array([np.broadcast_to(value, self.shape[1:]) for value in found], dtype=float).reshape(self.shape)

    def _call(self, method: str, piece: DynamicBoundary, options: Mapping[str, Any], side: Side, *more: Any) -> Any:
        bound_method = getattr(with_profiles(piece, options), method)
        gas = self._case.gas
        with locating_plugin_errors(), np.errstate(all="ignore"), interpreting():
            return at_cell(lambda _, gas: bound_method(side, *more, gas), side.edge, gas)

    def _completed(self, k: int, channels: Channels, side: Side) -> Side:
        gradients: Any = [side.edge.like(map(channels, slots)) for slots in self._gradients] or _NoGradients()
        kept = refill(self._shapes[k], map(channels, self._memories[k]))
        return side._replace(gradients=gradients, distance=channels(self._distance), length=self._length, memory=kept)


class _NoGradients:
    def __getitem__(self, index: Any) -> NoReturn:
        raise TraceError("`outside` can read side.gradients only if the boundary declares reads_gradients = True")


class DynamicSides(SideInput, Memory, SplitStep):
    phase = Phase.SIDES
    is_repeatable = True
    title = "a boundary with a memory (nscbc, or far-field in a viscous stream unless its relaxation is 0)"

    def __init__(self, case: Case) -> None:
        self._case = case
        self.sides = list[DynamicSide]()
        for number, wall in enumerate(solid_walls(case)):
            if isinstance(wall, DynamicBoundary):
                raise InputError(
                    f"{wall.name!r} works only on a side of the grid, not on a solid", f"solids.{number}.boundary"
                )

    def at_side(self, side: GridSide) -> DynamicSide | None:
        pieces = [piece.boundary for piece in side.pieces if isinstance(piece.boundary, DynamicBoundary)]
        if not any(boundary.needs_memory(self._case) for boundary in pieces):
            return None
        self.sides.append(DynamicSide(self._case, side, pieces))
        return self.sides[-1]

    def set_up(self, operator: Operator) -> Sequence[Any]:
        for side in self.sides:
            side.set_up(operator.executor)
        return ()

    def start(self, stepper: Stepper) -> None:
        for side in self.sides:
            side.update(stepper.state.present, stepper.progress.time, None)

    def forget(self, stepper: Stepper) -> None:
        for side in self.sides:
            side.memory = None

    def finish_step(self, stepper: Stepper, state: Field, dt: float) -> None:
        progress = stepper.progress
        for side in self.sides:
            key = f"{side.name}.elapsed"
            elapsed = progress.extras.pop(key, 0.0) + dt
            if (progress.steps + 1) % side.remembers_every:
                progress.extras[key] = elapsed
            else:
                side.update(state, progress.time + dt, elapsed)

    def save(self, simulation: Simulation, saved: Saved) -> None:
        for side in self.sides:
            if side.memory is not None and side.memory.size:
                saved.arrays[side.name] = ((side.name + "_values",), side.memory.ravel())

    def restore(self, simulation: Simulation, saved: Saved, before: Case) -> None:
        """A side whose boundary was changed on resuming starts its memory again."""
        for side in self.sides:
            if side.name not in saved.arrays:
                continue
            key = side.name.removeprefix("memory_")
            was, now = (
                [type(piece.boundary) for piece in getattr(case.boundary, key)] for case in (before, self._case)
            )
            values = np.array(saved.arrays[side.name][1])
            if was == now and values.size == np.prod(side.shape):
                side.memory = values.reshape(side.shape)


class SidesWithGradients(DynamicSides, StageWork):
    """They need work before every stage, which keeps an engine from replaying a step."""

    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> None:
        for side in self.sides:
            if side.reads_gradients and not redoing:
                side.update(fields[NOW], 0.0, None)
