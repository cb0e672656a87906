"""One side of the grid: its boundary's data, and the ghost cells that follow from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from ..case.boundaries import SIDES, Piece
from ..case.model import Case
from ..errors import InputError
from ..expression import Expression
from ..interfaces.passes import line_order
from ..interfaces.state import State
from ..schema import with_profiles
from ..values.functions import where
from ..values.value import Data
from .executor import Executor
from .inputs import SideInput
from .layout import Layout

PIECE, WALL, SEALED = range(3)  # the first channels; the pieces' profiles follow
Channels = Callable[[int], Data]


class GridSide:
    """`data` has the axes (channel, plane, depth, line), where depth counts ghost cells outward."""

    def __init__(self, case: Case, executor: Executor, axis: int, side: int, layout: Layout) -> None:
        grid = case.grid
        ghosts = case.scheme.ghosts
        block = executor.blocks[axis]
        self.axis = axis
        self.side = side
        name = f"{grid.axes[axis]}_{SIDES[side]}"
        self._key = f"boundary.{name}"
        self.pieces: list[Piece] = getattr(case.boundary, name)
        self.periodic = self.pieces[0].boundary.periodic
        self.has_wall = any(piece.boundary.solid for piece in self.pieces)
        self.has_seal = not all(piece.boundary.passes_energy for piece in self.pieces)

        cells = grid.cells[axis]
        self.block = block.along(axis, range(cells, cells + ghosts) if side else range(-1, -ghosts - 1, -1))
        """The ghost cells."""
        self._profiles = [(i, name, e) for i, piece in enumerate(self.pieces) for name, e in piece.profiles().items()]
        # Derivatives across the line need each profile's change along the side as well.
        self._across = [a for a in range(grid.dimensions) if a != axis] if layout.looks_across else []
        self._physics = case.physics
        self._channels = 3 + len(self._profiles) * (1 + len(self._across))
        formulas = [piece.where for piece in self.pieces if piece.where] + [e for *_, e in self._profiles]
        self.changing = [formula for formula in formulas if "t" in formula.variables]
        self.option_channels = {(owner, name): 3 + i for i, (owner, name, _) in enumerate(self._profiles)}
        """By the number of a piece and the name of its option."""
        self.option_places: dict[int, float] = {}
        """For some pieces, a term may enter where along the axis their options are evaluated."""
        self.terms = [term for side_input in layout.playing(SideInput) if (term := side_input.at_side(self))]
        self.is_steady = not self.changing and all(term.is_steady for term in self.terms)
        self.data = executor.workspace.side_field(self._channels, [self.block.shape[dim] for dim in line_order(axis)])
        self._time: float | None = None
        self.given: list[tuple[str, np.ndarray, np.ndarray]] = []
        """Each of the boundary's expressions: its name, its present values at the ghost cells, and where they serve."""

    def set_time(self, time: float) -> None:
        if self._time is not None and (self.is_steady or self._time == time):
            return
        places = [self._option_coordinates(piece) | {"t": time} for piece in range(len(self.pieces))]
        placed = [(formula, places[owner]) for owner, _, formula in self._profiles]
        channels = self._choose_pieces(time) + [formula(**at) for formula, at in placed]
        channels += [self._change_along(axis, formula, at) for axis in self._across for formula, at in placed]
        self._check(channels, time)
        self.write(0, channels)
        for term in self.terms:
            term.set_time(time, channels)
        self._time = time

    def new_channels(self, count: int) -> range:
        """Reserve some channels for a `SideInput`. Call it only from `at_side`."""
        self._channels += count
        return range(self._channels - count, self._channels)

    def write(self, first: int, channels: Sequence[np.ndarray]) -> None:
        """Give some channels in a row their values at the ghost cells."""
        for channel, values in enumerate(channels, first):
            self.data.write(np.broadcast_to(values, self.block.shape).transpose(line_order(self.axis)), channel)

    def ghost(self, mirror: State, edge: State, channels: Channels, stepped: int | None = None) -> State:
        """The ghost state, in the sweep's frame; with `stepped`, from the profiles one cell further along that axis."""
        ghost = partial(self._from_pieces, mirror, edge, channels=channels, stepped=stepped)
        for term in self.terms:
            ghost = partial(term.ghost, ghost, edge, channels=channels)
        return ghost()

    def _from_pieces(self, mirror: State, edge: State, channels: Channels, stepped: int | None) -> State:
        given = [channels(3 + i) for i in range(len(self._profiles))]
        if stepped is not None:
            start = 3 + len(given) * (1 + self._across.index(stepped))
            given = [value + channels(start + i) for i, value in enumerate(given)]
        mirror = self._inward(mirror)
        edge = self._inward(edge)
        result = mirror
        for i, piece in enumerate(self.pieces):
            options = {name: value for (owner, name, _), value in zip(self._profiles, given, strict=True) if owner == i}
            boundary = with_profiles(piece.boundary, self._physics.turned_inward(options, self.axis, self.side))
            state = self._physics.ghost(boundary, mirror, edge)
            result = where(channels(PIECE) == i, state, result) if i else state
        return self._inward(result)

    @cached_property
    def brings_waves(self) -> bool:
        """Whether a ghost cell's signals may be faster than any inside, and cross the side."""
        if self.periodic or all(piece.boundary.solid for piece in self.pieces):
            return False
        if len(self.pieces) > 1:
            return True
        try:  # only a boundary that does no arithmetic at all can get through this
            mirror, edge = (self._physics.state(lambda _: cast(Data, _Untouched(1))) for _ in range(2))
            ghost = self._physics.convected(self.ghost(mirror, edge, lambda _: _Untouched(0)))
            return not all(part.sign == 1 for part in ghost)
        except Exception:
            return True

    def _option_coordinates(self, piece: int) -> dict[str, Any]:
        at = self.block.coordinates()
        if piece in self.option_places:
            return at | {self.block.grid.axes[self.axis]: self.option_places[piece]}
        return at

    def _change_along(self, axis: int, formula: Expression, at: dict[str, Any]) -> np.ndarray:
        """Over one cell along the side."""
        name = self.block.grid.axes[axis]
        half = self.block.widths(axis) / 2
        before, after = (at | {name: at[name] + step} for step in (-half, half))
        return np.asarray(np.nan_to_num(formula(**after) - formula(**before)))

    def _inward(self, state: State) -> State:
        return state.mirrored() if self.side else state

    def _choose_pieces(self, time: float) -> list[np.ndarray]:
        grid = self.block.grid
        inside = grid.cells[self.axis] - 1 if self.side else 0
        face = self.block.along(self.axis, range(inside, inside + 1))
        at = face.coordinates() | {grid.axes[self.axis]: grid.extents[self.axis][self.side], "t": time}
        holds = np.stack([np.broadcast_to((p.where or Expression(1))(**at) != 0, face.shape) for p in self.pieces])
        if np.any(uncovered := ~np.any(holds, axis=0)):
            problem = f"no piece covers the face of {face.first(uncovered)[1]}. Add a last piece with no `where`"
            raise InputError(problem, self._key)
        chosen = np.argmax(holds, axis=0)
        traits = np.array([(piece.boundary.solid, not piece.boundary.passes_energy) for piece in self.pieces])
        return [chosen, *(np.isin(chosen, np.flatnonzero(has_trait)) for has_trait in traits.T)]

    def _check(self, channels: Sequence[np.ndarray], time: float) -> None:
        self.given = []
        for number, piece in enumerate(self.pieces):
            pairs = zip(self._profiles, channels[3:], strict=False)
            options = {name: values for (owner, name, _), values in pairs if owner == number}
            for name, values in options.items():
                bad, allowed = self._physics.refused_values(name, options, self.axis if piece.boundary.solid else None)
                if np.any(bad := bad & (is_used := channels[PIECE] == number)):
                    index, place = self.block.first(bad)
                    when = f" at t = {time:g}" if time else ""
                    problem = f"is {np.broadcast_to(values, self.block.shape)[index]:g} in ghost {place}{when}"
                    raise InputError(f"{problem}; it must be {allowed}", f"{self._key}.{name}")
                self.given.append((name, values, is_used))


class _Untouched:
    """Stands for a value that may be copied or mirrored, and nothing more. A sign of 0 marks one from outside."""

    def __init__(self, sign: int) -> None:
        self.sign = sign

    def __neg__(self) -> _Untouched:
        return _Untouched(-self.sign)
