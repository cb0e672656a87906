"""Probes: the variables at the points of `output.probes`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from igfw import Case, InputError, Simulation
from igfw.internals import limit_count, real, under
from igfw.provisional import Block, CaseTable, Turn
from igfw_plugins.output.results.derived import output_of
from igfw_plugins.output.results.sampling import BESIDE_CUT_WALL, Sampler
from igfw_plugins.output.results.table import frame_variables
from igfw_plugins.support.names import check_names
from igfw_plugins.support.protocols.mesh_traits import cuts_cells

from .table import TableKeeper

MAX_PROBES = 2000


class ProbeKeys(CaseTable):
    key = "output"
    rank = 74

    probes: dict[str, Any] | None = None
    """Named points, as in `{ nose = [0.5, 0.2] }`, whose variables are recorded with each row of the history."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if isinstance(probes := values.get("probes"), Mapping):
            limit_count(probes, MAX_PROBES, "probes")
            values["probes"] = {}
            for name, point in probes.items():
                with under(f"probes.{name}"):
                    values["probes"][name] = [*map(real, point if isinstance(point, list | tuple) else [point])]
        return super().prepare(values)

    @classmethod
    def check_case(cls, case: Case) -> None:
        grid = case.grid
        check_names("output.probes", case.table(ProbeKeys).probes or ())
        for name, point in (case.table(ProbeKeys).probes or {}).items():
            if len(point) != grid.dimensions:
                raise InputError(
                    f"found {point}; expected a number for each of {', '.join(grid.axes)}", f"output.probes.{name}"
                )
            for axis, position, (low, high) in zip(grid.axes, point, grid.extents, strict=True):
                if not low <= position <= high:
                    problem = f"{axis} = {position:g} lies outside the grid, which spans {low:g} to {high:g}"
                    raise InputError(problem, f"output.probes.{name}")


class Probes(TableKeeper):
    """Writes probes.csv: the variables at the points of `output.probes`, at each row of the history."""

    name = "probes"
    priority = Turn.WRITING
    files = ("probes.csv",)
    columns_key = "probe_columns"
    dimensions = ("probe_row", "probe_column")

    def set_up(self, simulation: Simulation) -> None:
        super().set_up(simulation)
        case = simulation.case
        block = simulation.stepper.block
        points = simulation.case.table(ProbeKeys).probes or {}
        self._variables = {variable.name: variable for variable in frame_variables(case)}
        self._samplers = {name: Sampler(case, dict(enumerate(at)), self._variables) for name, at in points.items()}
        for name, sampler in self._samplers.items():
            if not sampler.has_gas:
                raise InputError(f"{list(points[name])} lies inside a solid", f"output.probes.{name}")
            for message in self._warnings(case, name, sampler):
                simulation.warn(message)
        if not points:
            simulation.warn("the observer probes has no effect, as output.probes names no point")
        cells = sorted({cell for sampler in self._samplers.values() for cell in _cells(sampler.block)})
        self._cells_here = [
            cell for cell in cells if all(n in held for n, held in zip(cell, block.ranges, strict=True))
        ]
        self._blocks = [Block(case.grid, tuple(range(n, n + 1) for n in cell)) for cell in self._cells_here]

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        if not (row and self._samplers):
            return
        _, slabs = simulation.shared(output_of).frame(self._blocks)
        found_here = {cell: values.ravel() for cell, (_, values) in zip(self._cells_here, slabs, strict=True)}
        found = {cell: values for theirs in simulation.ranks.everyone(found_here) for cell, values in theirs.items()}
        readings = {"time": simulation.time}
        for probe, sampler in self._samplers.items():
            around = np.array([found[cell] for cell in _cells(sampler.block)]).T.reshape(-1, *sampler.block.shape)
            values = sampler.sample(around, simulation.time)[0].ravel().tolist()
            readings |= {f"{probe}.{name}": value for name, value in zip(self._variables, values, strict=True)}
        self.add(simulation, readings)

    def meanings(self, case: Case) -> dict[str, object]:
        pairs = product((case.table(ProbeKeys).probes or {}).items(), frame_variables(case))
        return {f"{name}.{variable.name}": (point, str(variable.quantity)) for (name, point), variable in pairs}

    def _warnings(self, case: Case, name: str, sampler: Sampler) -> list[str]:
        quiet = case.physics.results(case.physics.filler_state())
        trial = np.multiply.outer([quiet.get(key, 0.0) for key in self._variables], np.ones(sampler.block.shape))
        messages = []
        if sampler.sample(trial, 0.0)[1].any():
            place = "beside" if cuts_cells(case) else "on"
            messages.append(f"the probe {name} lies just inside a solid, and records the values {place} its wall")
        if sampler.meets_cut_wall:
            messages.append(f"at the probe {name}, and elsewhere {BESIDE_CUT_WALL}")
        if sampler.meets_boundary and sampler.held:
            messages.append(
                f"the probe {name} lies within half a cell of a boundary, where igfw has no derivatives. "
                f"Its {' and '.join(sampler.held)} will be that of the nearest cell's centre"
            )
        return messages


def _cells(block: Block) -> list[tuple[int, ...]]:
    """The numbers of each cell along x, y and z, in the order of the block's arrays."""
    return [cell[::-1] for cell in product(*block.ranges[::-1])]
