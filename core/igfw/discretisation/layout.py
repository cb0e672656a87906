"""The names of a run's fields, and what a case keeps in them."""

from __future__ import annotations

import math

from igfw_plugins.geometry.mirror_cells import CRAMPED, SOLIDS, WALLS, SolidWalls
from igfw_plugins.sources.term import SOURCES, Sources
from igfw_plugins.time_step.automatic import courant_limits
from igfw_plugins.viscous.diffusivity import acts_without_viscosity, hides_diffusivity, scales_with_derivatives

from ..case.model import Case
from ..case.sections import AUTO
from ..case.symbols import ACROSS, inputs_of, symbolic_line, symbolic_state
from ..interfaces.integrator import stages
from ..interfaces.passes import Access
from ..interfaces.state import Conserved
from ..values.lane import Data
from .faces import inviscid_flux

NOW, NEXT, GRADIENTS, TROUBLED, METRIC = "now", "next", "gradients", "troubled", "metric"


def earlier(k: int) -> str:
    """The name of the field, and of its weight, for the k-th earlier state in a stage."""
    return f"earlier{k}"


class Layout:
    def __init__(self, case: Case, compiled: bool = True) -> None:
        dimensions, self._physics = case.grid.dimensions, case.physics
        self.viscous = case.gas.is_viscous or acts_without_viscosity(case)
        self.looks_across = dimensions > 1 and (self.viscous or not compiled or _convection_looks_across(case))
        """Whether a sweep needs the velocity's derivatives across its lines."""
        pairs = [(axis, i) for axis in range(dimensions) for i in range(dimensions) if self.looks_across or i != axis]
        self.gradient_slots = {pair: slot for slot, pair in enumerate(pairs)}
        """Where the undivided derivative along an axis of a velocity component is stored."""
        self.earlier_states = max(len(stage.weights) for stage in stages(case.scheme.integrator))
        self.sources = Sources(case)
        self.walls = SolidWalls(case, self.sources)
        self.metric_slots = {axis: slot for slot, axis in enumerate(case.grid.maps)}
        """Where 1 / spacing is stored, for each stretched axis."""
        self.geometry_sizes = {
            METRIC: len(self.metric_slots),
            SOLIDS: self.walls.components,
            CRAMPED: dimensions * bool(case.solids),
            WALLS: len(self.walls.profiles.slots),
        }
        self.sizes = {GRADIENTS: len(self.gradient_slots), TROUBLED: 1, SOURCES: len(self.sources.profiles.slots)}
        self.viscous_scales = bool(self.viscous and self.metric_slots) and scales_with_derivatives(case)
        self.measures_diffusivity = self.viscous and hides_diffusivity(case)
        """Whether each sweep must find the viscous plugin's diffusivity, as the plugin does not give it."""
        self.courant = courant_limits(case) if case.time.cfl == AUTO else None
        self.constants = {f"spacing{axis}": h for axis, h in enumerate(case.grid.spacing)}
        """Numbers that the whole run keeps, but that should not be compiled in."""
        self.constants |= self.sources.profiles.constants | self.walls.profiles.constants

    def per_length(self, access: Access, axis: int) -> Data:
        """1 / spacing, at each cell."""
        if axis in self.metric_slots:
            return access.read(METRIC, self.metric_slots[axis])
        return 1 / access.number(f"spacing{axis}")

    def weighted(self, access: Access, value: Data) -> Data:
        """For a sum over the gas, in which a cell of the mean volume counts once."""
        if self.metric_slots:
            value /= math.prod(self.per_length(access, a) * access.number(f"spacing{a}") for a in self.metric_slots)
        return self.walls.emptied(access, value)

    def read(self, access: Access, array: str = NOW, is_rate: bool = False) -> Conserved:
        """The conserved variables in a field."""
        return self._physics.variables(lambda i: access.read(array, i), is_rate)

    def slots(self, axes: list[int]) -> list[int]:
        return [slot for (axis, _), slot in self.gradient_slots.items() if axis in axes]


def _convection_looks_across(case: Case) -> bool:
    cells, line = symbolic_state(case.physics.flow, NOW), symbolic_line(case.grid.dimensions, case.scheme.ghosts)
    inputs = inputs_of(lambda: inviscid_flux(case.scheme, cells, line, case.gas))
    return inputs is None or any(port.array == ACROSS for port in inputs)
