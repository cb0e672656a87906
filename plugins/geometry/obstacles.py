"""What staircases and cut cells share: cells that hold no gas, and stencils that have no room beside those."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

from igfw.plugin import Flux, Gradient, rarely
from igfw.provisional import Components, Data, Field, OnLine, Runner
from igfw_plugins.troubled import beside

from .domain import ShapedDomain
from .images import Filler, image_filler
from .mirror_cells import mirror_cells_near
from .narrow import NARROW_GRADIENT
from .revolution import Revolution

CRAMPED = "cramped"
LINKED, FOR_VISCOSITY, FOR_CONVECTION = 1, 2, 3
"""The marks in CRAMPED, each of which includes those before it: beside a cut cell, and no room for a stencil."""


class Obstacles(Revolution):
    """A box with solids in it."""

    def bind(self, layout: Any) -> None:
        self._layout, self._domain = layout, cast(ShapedDomain, self._case.domain)
        self._sizes[CRAMPED] = self._grid.dimensions
        self.field_sizes = list(self._sizes.values())
        if self._case.physics.variable_layout.vector_places:
            self.integrals = [f"force_{a}_{name}" for name in sorted(self._domain.solid_names) for a in self._grid.axes]

    def set_up(self, operator: Any) -> Sequence[Runner]:
        self._domain.check()
        super().set_up(operator)
        blocks, axes = self._executor.blocks, range(self._grid.dimensions)
        self._mirror_cells = [mirror_cells_near(self._domain, blocks[axis], axis) for axis in axes]
        self._fillers: dict[Any, Filler] = {}
        return ()

    def convective_flux(self, flux: Flux, on: OnLine) -> Flux:
        return self._narrowed(super().convective_flux(flux, on), on, beside(on.marks.cramped - (FOR_CONVECTION - 1)))

    def viscous_flux(self, flux: Flux, with_gradient: Callable[[Gradient], Flux], marks: Any) -> Flux:
        is_narrow: Data = beside(marks.cramped - (FOR_VISCOSITY - 1))
        flux = rarely(is_narrow, with_gradient(Gradient.choose(NARROW_GRADIENT)), flux)
        return flux

    def _furnished(self, axis: int | None, reads: Components, fields: Mapping[str, Field]) -> dict[str, Field]:
        """Before a pass along an axis, the solid cells take the gas that lies as far beyond their walls."""
        for name, components in reads.items():
            if (key := (axis, fields[name].components, *components)) not in self._fillers:
                found = self._mirror_cells[axis or 0]
                self._fillers[key] = image_filler(self._executor, found, fields[name], components)
            self._fillers[key](fields[name])
        return super()._furnished(axis, reads, fields)
