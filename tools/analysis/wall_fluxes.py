"""What passes through the walls that lie on faces of the grid: its sides, and staircases."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from igfw.internals import Sweep, SweepPlace
from igfw.plugin import Line, has_temperature, shift, temperature, where
from igfw.provisional import NOW, Access, Data, FaceMetric, Outcome, Port, Stepper
from igfw_plugins.support.protocols.mesh_traits import hoops_of

WALLS = "wall_values"
Columns = dict[str, np.ndarray]


class _WallSweep(Sweep):
    """Stores what the run's own sweep gives at each cell's low face and then at its high one, in place of the rate."""

    def body(self, access: Access, line: Line, gathered: Any, faces: FaceMetric) -> Outcome:
        on = self.on_line(access, line, gathered, faces)
        flux = self.flux(on)
        values: list[Data] = []
        velocity = 0.5 * (on.cells.velocity + shift(on.cells.velocity, 1))
        warmth = temperature(on.cells, self.gas) if has_temperature(self.gas) else 0 * on.cells.p
        for side, inward in enumerate((-1, 1)):
            taken = inward * flux.replace(momentum=(0.0 * flux.mass, *flux.momentum[1:]))
            heat = taken.energy - taken.momentum.dot(velocity)
            is_wall = where((on.line.walls or (False, False))[side], 1.0, 0.0) + 0 * on.line.index
            found = (
                is_wall,
                flux.momentum[0],
                0.5 * (warmth + shift(warmth, 1)),
                *taken.rotated(-self.axis).momentum,
                heat,
            )
            values += shift(found, side - 1)
        return Outcome({Port(WALLS, i): value for i, value in enumerate(values)})


def on_faces(stepper: Stepper, axis: int, chosen: tuple[np.ndarray, np.ndarray]) -> list[Columns]:
    """The walls across an axis. `chosen` has the open share of each cell's low face and of its high one, or 0."""
    case = stepper.case
    operator = stepper.operator
    state = stepper.state.present
    grid = case.grid
    names = ["p", "T", *(f"shear_{name}" for name in grid.axes), "heat_flux"]
    stepper.executor.reserve([components := 2 * (1 + len(names))])
    field = stepper.executor.field(components)
    runner = operator.line_runner(
        _WallSweep(case, stepper.layout, operator.edges[axis], SweepPlace(is_first=True, is_last=False, redoing=False))
    )
    numbers = {"step": stepper.first_step()[0], "keep_nan": False} | stepper.numbers_at(stepper.progress.time)
    operator.differentiate(state)
    operator.update_line_inputs({**operator.fields, NOW: state}, numbers)
    runner({**operator.fields, NOW: state, WALLS: field}, numbers)

    found = []
    for side, (is_wall, *values) in enumerate(np.split(field.read(), 2)):
        index = np.nonzero((is_wall > 0) & (chosen[side] > 0))
        cells = index[::-1][: grid.dimensions]
        at = [grid.centres(a, indices + (side - 0.5) * (a == axis)) for a, indices in enumerate(cells)]
        widths = (grid.widths(a, indices) for a, indices in enumerate(cells) if a != axis)
        round_axis = (1, 2 * math.pi, 4 * math.pi)[hoops_of(case)] * at[-1] ** hoops_of(case)
        columns = dict(zip(grid.axes, at, strict=True))
        columns |= {
            f"normal_{name}": np.full(len(at[0]), (1.0 - 2 * side) * (a == axis) + 0.0)
            for a, name in enumerate(grid.axes)
        }
        columns["area"] = math.prod(widths) * round_axis * chosen[side][index]
        columns |= {name: cell_values[index] for name, cell_values in zip(names, values, strict=True)}
        found.append({name: column for name, column in columns.items() if name != "T" or has_temperature(case.gas)})
    return found
