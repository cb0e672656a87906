"""The state and its derivatives at the faces of a line, as the equations' `diffusive_flux` takes them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from igfw.internals import at_one_cell
from igfw.plugin import FaceGradients, Gas, Line, State, Value, Vector, is_physical, shift, where
from igfw_plugins.physics.equations.navier_stokes import equations_of
from igfw_plugins.physics.equations.traits import has_own_diffusion
from igfw_plugins.support.directions import directions_from, first_vector, spreading, with_first_vector

ALL_ACROSS = "all_across"
"""The name under which a line is supplied with every variable's derivatives across it, if the equations read those."""


def face_gradients(
    cells: State,
    across: Sequence[Vector],
    line: Line,
    gas: Gas,
    at_face: Callable[[Value], tuple[Value, Value]],
    to_face: Callable[[Any], Any],
) -> tuple[State, FaceGradients]:
    """Return the state and its `FaceGradients` at the face after each cell, as `diffusive_flux` takes them.

    `cells`, `across`, `line` and `gas` are the arguments of `ViscousFlux.flux`. The other two are your interpolation:

    - `at_face(values)` takes one variable at the cells. It returns its value at the face, and its derivative there
      along the line, per unit length.
    - `to_face(values)` interpolates derivatives across the line from the cells to the face.
    """
    # A Newtonian gas reads only its velocity, and on arrays the other derivatives would cost line solves.
    read = range(len(cells)) if has_own_diffusion(gas) else first_vector(cells)
    pairs = [at_face(part) if i in read else (mean(part), 0) for i, part in enumerate(cells)]
    state, along = (cells.like(parts) for parts in zip(*pairs, strict=True))
    if has_own_diffusion(gas):
        state = _physical(state, cells)

    def mean_of(function: Callable[[State], Value]) -> Value:
        at_cells = function(cells)
        with at_one_cell(""):  # the equations themselves may not shift
            return mean(at_cells)

    at_cells = derivatives_at_cells(cells, across, line)
    derived = Vector(at_face(value)[1] for value in equations_of(gas).derived_values(cells))
    by_direction = [along, *map(to_face, at_cells)]
    return state, FaceGradients(by_direction, to_face(spreading(at_cells)), derived, mean_of)


def short_face_gradients(cells: State, across: Sequence[Vector], line: Line, gas: Gas) -> tuple[State, FaceGradients]:
    """The same at second order, from only the two cells at each face."""

    def at_face(value: Value) -> tuple[Value, Value]:
        return mean(value), (shift(value, 1) - value) * (1 / line.spacing)

    return face_gradients(cells, across, line, gas, at_face, mean)


def derivatives_at_cells(cells: State, across: Sequence[Vector], line: Line) -> list[State]:
    """Return the state's derivative in each direction but the line's own, in the order of a vector's components."""
    level = cells.like([0] * len(cells))
    whole = (line.supplied or {}).get(ALL_ACROSS, [level] * len(across))
    by_axis = {
        (line.axis + k) % cells.dimensions: with_first_vector(derivative, of_velocity)
        for k, (derivative, of_velocity) in enumerate(zip(whole, across, strict=True), 1)
    }
    return [by_axis.get(axis, level) for axis in directions_from(line.axis, cells)[1:]]


def mean(at_cells: Any) -> Any:
    """Return the mean of the two cells at the face after each cell."""
    return 0.5 * (at_cells + shift(at_cells, 1))


def _physical(state: State, cells: State) -> State:
    """An interpolation can overshoot beside a jump, and a diffusivity that depends on it could then turn negative."""
    safe = with_first_vector(mean(cells), [state[i] for i in first_vector(state)])
    chosen: State = where(is_physical(state), state, safe)
    return chosen
