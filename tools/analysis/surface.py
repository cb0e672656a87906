"""The pressure, shear and heat flux on a solid or on a wall, as the run's own fluxes have them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas
import xarray

from igfw import Case, InputError
from igfw.internals import SIDES, spelling, unknown
from igfw.provisional import Stepper
from igfw_plugins.output.results.result import Result, first_variable
from igfw_plugins.support.protocols.mesh_traits import MeasuresCutWalls, bodies_of, cuts_cells

from .coefficients import COEFFICIENTS, coefficient
from .fields import cut, stepper_at, stored_case
from .wall_fluxes import Columns, on_faces

MOST_ORDERED = 20_000


def surface(
    result: Result,
    state: xarray.Dataset,
    on: str | None,
    wanted: Sequence[str] = (),
    at: Mapping[str, float] = {},
    mean_over: Sequence[str] = (),
) -> pandas.DataFrame:
    """A row for each flat part of the wall. In 2-D they come in order along it. The attribute `on` has its name."""
    case = stored_case(result, float(state.time))
    if not case.physics.variable_layout.is_gas:
        raise InputError(
            f"a surface shows a gas's pressure and shear, which the equations {case.gas} do not have", "--kind"
        )
    name = _named(case, on)
    axes = list(case.grid.axes)
    if not set(mean_over) <= set(axes):
        raise InputError(f"found {', '.join(mean_over)}, but the axes are {', '.join(axes)}", "--mean-over")
    for note in case.notes:
        warnings.warn(note, stacklevel=3)
    stepper = stepper_at(case, state)
    stepper.prepare()
    parts = _on_solid(stepper, name) if name in _solids(case) else _on_side(stepper, name)
    table = pandas.concat(map(pandas.DataFrame, parts), ignore_index=True)
    nearest = cut(first_variable(state), at)
    for axis in at:  # the layer of cells that is nearest
        faces = case.grid.centres(axes.index(axis), np.searchsorted(state[axis], nearest[axis]) + np.array([-0.5, 0.5]))
        table = table[table[axis].between(*faces)]
    table = table[table.area > 0]
    if table.empty:
        raise InputError(f"no gas touches {name}{' there' * bool(at)}", "--at" if at else "--on")
    if mean_over:
        table = _mean(table, [axis for axis in axes if axis not in mean_over], mean_over, case)
    plane = [axis for axis in axes if axis not in (*at, *mean_over)]
    table = (_in_order(table, plane) if len(plane) == 2 else table).reset_index(drop=True) + 0.0
    table = table[[axis for axis in axes if axis in table]].assign(**_columns(table, wanted, case)) if wanted else table
    table.attrs = {"on": name, "axes": plane}
    return table


def _solids(case: Case) -> list[str]:
    bodies = bodies_of(case)
    return bodies.names if bodies else []


def _named(case: Case, on: str | None) -> str:
    sides = dict(case.boundary.sides())
    walls = [name for name, pieces in sides.items() if any(piece.boundary.solid for piece in pieces)]
    known = {spelling(name): name for name in (*walls, *_solids(case))}
    if not known:
        raise InputError("this run has no solid and no wall", "--kind")
    if on is None and len(usual := _solids(case) or walls) == 1:
        return usual[0]
    if on is None:
        raise InputError(f"is needed, as the run has several walls. Choose among {', '.join(known.values())}", "--on")
    if spelling(str(on)) not in known:
        is_side = spelling(str(on)) in map(spelling, sides)
        raise InputError(
            f"the side {on} is not a wall" if is_side else unknown("solid or wall", on, known.values()), "--on"
        )
    return known[spelling(str(on))]


def _on_solid(stepper: Stepper, name: str) -> list[Columns]:
    case = stepper.case
    number = 1 + _solids(stepper.case).index(name)
    if cuts_cells(case):
        return [term.on_walls(number) for term in stepper.layout.playing(MeasuresCutWalls)]
    owners = case.mesh.owners(case.grid.whole())
    found = []
    for axis in range(case.grid.dimensions):
        low, high = ((owners == 0) & (np.roll(owners, step, 2 - axis) == number) for step in (1, -1))
        if not case.is_periodic(axis):
            low.swapaxes(0, 2 - axis)[0] = high.swapaxes(0, 2 - axis)[-1] = False
        found += on_faces(stepper, axis, (low, high))
    return found


def _on_side(stepper: Stepper, name: str) -> list[Columns]:
    case = stepper.case
    axis = case.grid.axes.index(name[0])
    side = SIDES.index(name[2:])
    is_gas = case.mesh.owners(case.grid.whole()) == 0
    shares = np.zeros((2, *is_gas.shape))
    shares[side].swapaxes(0, 2 - axis)[-side] = is_gas.swapaxes(0, 2 - axis)[-side]
    if (bodies := bodies_of(case)) and bodies.cuts_cells:
        numbers, of_cut_cells = bodies.open_shares(axis, side)
        shares[side].ravel()[numbers] = of_cut_cells
    return on_faces(stepper, axis, (shares[0], shares[1]))


def _mean(table: pandas.DataFrame, kept: list[str], over: Sequence[str], case: Case) -> pandas.DataFrame:
    """By area, of the parts that lie in one row of cells and face the same way."""
    faces = {axis: case.grid.centres(a, np.arange(case.grid.cells[a]) + 0.5) for a, axis in enumerate(case.grid.axes)}
    keys = [
        np.searchsorted(faces[axis], table[axis] - 1e-6 * table[f"normal_{axis}"] * np.ptp(faces[axis]))
        for axis in kept
    ]
    keys += [np.sign(table[f"normal_{axis}"].round(6)) for axis in kept] or [np.zeros(len(table))]
    sums = table.drop(columns=list(over)).mul(table.area, axis=0).assign(area=table.area).groupby(keys).sum()
    return sums.div(sums.area, axis=0).assign(area=sums.area)


def _in_order(table: pandas.DataFrame, plane: list[str]) -> pandas.DataFrame:
    """Anticlockwise round a body, from its tail; or from the end of a wall that does not close."""
    points = table[plane].to_numpy()
    normals = table[[f"normal_{axis}" for axis in plane]].to_numpy()
    if len(table) > MOST_ORDERED or np.ptp(normals, axis=0).max() < 1e-9:
        return table.sort_values(plane, kind="stable")
    size = np.ptp(points, axis=0).max()
    tangents = normals[:, ::-1] * (-1, 1)

    def gaps(here: int, sign: int) -> np.ndarray:
        """How far each part is, if it lies ahead; the way back, and the far side of a thin body, count as longer."""
        steps = sign * (points - points[here])
        distance = np.hypot(*steps.T)
        is_ahead = ((tangents + tangents[here]) * steps).sum(axis=1) > 0
        return np.where(is_ahead, distance * (1 + 20 * np.maximum(-normals @ normals[here], 0)), distance + size)

    behind = np.array([gaps(here, -1).min() for here in range(len(table))])
    is_left = np.ones(len(table), bool)
    order = [int(behind.argmax() if behind.max() >= size else _tail(points, normals))]
    while len(order) < len(table):
        is_left[order[-1]] = False
        order.append(int(np.where(is_left, gaps(order[-1], 1), np.inf).argmin()))
    return table.iloc[order]


def _tail(points: np.ndarray, normals: np.ndarray) -> int:
    return int(np.where(normals[:, 1] >= 0, points[:, 0], -np.inf).argmax())


def _columns(table: pandas.DataFrame, wanted: Sequence[str], case: Case) -> dict[str, Any]:
    known = {spelling(name): name for name in (*table, *COEFFICIENTS)}
    found = {}
    for text in wanted:
        if not (name := known.get(spelling(text.partition(":")[0]))):
            raise InputError(unknown("column", text, known.values()), "--variable")
        found[name] = coefficient(text, table, case) if name in COEFFICIENTS else table[name]
    return found
