"""The key `grid.geometry`, and the areas and volumes of a grid whose last axis is a radius."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from igfw import Case, InputError
from igfw.internals import declares, parse_choice, registry, spelling
from igfw.provisional import Grid, Stepper
from igfw_plugins.support.outflow_sides import replace_outflow
from igfw_plugins.support.protocols.mesh_traits import HOOPS, hoops_of

FORMER_SOURCE = "axisymmetric"


class RoundGrid(Grid):
    geometry: Literal["cartesian", "cylinder", "sphere"] | None = None
    """The default is `cartesian`. In a cylinder or a sphere, the last axis is the radius."""

    @classmethod
    def check_case(cls, case: Case) -> None:
        grid = case.table(cls)
        key = "grid.geometry"
        if grid.geometry not in HOOPS:
            return
        if grid.dimensions + HOOPS[grid.geometry] > 3:
            raise InputError(f"cannot make a {grid.geometry} of a grid with {grid.dimensions} dimensions", key)
        if grid.extents[-1][0] < 0:
            raise InputError(f"a {grid.geometry} takes {grid.axes[-1]} as the radius, so it cannot start below 0", key)
        if len(case.physics.variable_layout.vector_places) > 1:
            raise InputError(
                f"cannot be used with the equations {case.gas}, which have more than one vector. "
                "The geometric terms are known only for one, the momentum",
                key,
            )

    @classmethod
    def of_format_1(cls, tables: dict[str, Any]) -> dict[str, Any]:
        """The source `axisymmetric` was another way to set this key."""
        given = tables.get("sources", [])
        sources = given if isinstance(given, list | tuple) else [given]
        choices = [parse_choice(source) if isinstance(source, str) else source for source in sources]
        for place, choice in enumerate(choices):
            if isinstance(choice, Mapping) and spelling(str(choice.get("name"))).removeprefix("igfw.") == FORMER_SOURCE:
                if not isinstance(tables.get("grid"), Mapping) or registry().matches("source", choice["name"]):
                    break
                grid = {**tables["grid"], "geometry": choice.get("shape", "cylinder")}
                return cls.of_format_1(tables | {"grid": grid, "sources": [*sources[:place], *sources[place + 1 :]]})
        return tables

    @classmethod
    def check_start(cls, stepper: Stepper) -> None:
        case = stepper.case
        if not hoops_of(case):
            return
        key = f"boundary.{_inner_side(case)}"
        radius = case.grid.axes[-1]
        if case.is_periodic(case.grid.dimensions - 1):
            raise InputError(f"cannot be periodic: {radius} is a radius, so its two ends differ in area", key)
        for side in _sides_on_axis(case):
            if not side.solid or side.name == "no-slip":
                problem = f"is {side.name!r}, but {radius} = 0 is the axis, which has no area and can only be a mirror"
                raise InputError(f'{problem}. Make it "symmetry", or start the grid at a radius above 0', key)

    @classmethod
    def amend_case(cls, case: Case) -> dict[str, str]:
        """An outflow asks for no gradient, which on the axis means a mirror image."""
        if hoops_of(case) and _sides_on_axis(case) and replace_outflow(case, _inner_side(case), "igfw.wall"):
            return {"axis": "an outflow on the axis is a mirror"}
        return {}

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        return _damping_warnings(case) if hoops_of(case) else []

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        return [str(case.table(cls).geometry)] if hoops_of(case) else []


def _inner_side(case: Case) -> str:
    return f"{case.grid.axes[-1]}_low"


def _sides_on_axis(case: Case) -> list[Any]:
    pieces = getattr(case.boundary, _inner_side(case)) if case.grid.extents[-1][0] == 0 else []
    return [piece.boundary for piece in pieces]


def _damping_warnings(case: Case) -> list[str]:
    """A wide central stencil does not sum by parts against r or r², so its shortest waves gain energy."""
    scheme = case.scheme
    parts = (part for key, plugin in scheme.plugins() if key not in scheme.unused for part in plugin.parts())
    is_undamped = any(declares(part, "central") for part in parts) and not (scheme.filter or case.gas.is_viscous)
    problem = "has no dissipation in smooth flow, and along a radius its shortest waves can then grow slowly"
    return [f"{scheme} {problem}. For a long run, add a filter or use an upwind scheme"] if is_undamped else []


@dataclass(frozen=True)
class Radius:
    """Areas are r or r², as shares of their value at the middle of the grid. Without hoops they are all 1."""

    grid: Grid
    hoops: int

    @property
    def axis(self) -> int:
        return self.grid.dimensions - 1

    @property
    def unit(self) -> float:
        """The area that is called 1, on the whole body of revolution."""
        return float((1, 2 * math.pi, 4 * math.pi)[self.hoops] * self._middle**self.hoops)

    def area(self, radii: Any) -> np.ndarray:
        return np.asarray((radii / self._middle) ** self.hoops)

    def volumes(self, cells: Any) -> np.ndarray:
        """The volume between the faces of some cells, over their spacing."""
        bulge = (self.grid.widths(self.axis, cells) / self._middle) ** 2 / 12 if self.hoops == 2 else 0
        return self.area(self.grid.centres(self.axis, cells)) + bulge

    def faces(self, cells: Any) -> np.ndarray:
        """The area of the face after each of some cells. A stretched map's curvature is taken off, for fourth order."""
        cells = np.asarray(cells)
        bend = (self.grid.widths(self.axis, cells + 1) - self.grid.widths(self.axis, cells)) / 24
        return self.area(self.grid.centres(self.axis, cells + 0.5) - self.remoteness(cells) * bend)

    def remoteness(self, cells: Any) -> np.ndarray:
        """At the face after each cell, a smooth step from 0 on the grid's ends to 1 a tenth of the way in."""
        share = (np.asarray(cells) + 1) / self.grid.cells[self.axis]
        ramp = np.clip(10 * np.minimum(share, 1 - share), 0, 1)
        return np.asarray(ramp**3 * (10 - 15 * ramp + 6 * ramp**2))

    @property
    def _middle(self) -> float:
        return 0.5 * sum(self.grid.extents[-1]) if self.hoops else 1.0
