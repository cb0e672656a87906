"""The table `[[solids]]`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from igfw import Case, InputError
from igfw.internals import as_source, scope, spelling, under
from igfw.plugin import Boundary, Plugin
from igfw.provisional import CaseTable, Expression, Grid, Stepper
from igfw_plugins.support.files.inputs import File, InputFile
from igfw_plugins.support.names import check_names
from igfw_plugins.support.protocols.mesh_traits import cuts_cells

from .bodies import bodies_in, solid_names
from .outlines import listed_points, outline
from .shapes import Facets, Region, Shape, extent_of
from .surfaces import mesh
from .thin_parts import refuse_lost_parts

SHAPES = ("where", "outline", "mesh")
PLACINGS = ("scale", "rotate", "move")
NOTABLE_GAP = 0.25  # cells


def _region(value: Any) -> Expression:
    return Expression(getattr(value, "source", value), scope().coordinates, scope().constants)


def _outline(value: Any) -> Any:
    return listed_points(value) if isinstance(value, list | tuple | np.ndarray) else InputFile.read(value)


def _stored_outline(value: Any) -> Any:
    return value.stored() if isinstance(value, InputFile) else [*map(list, value)]


class Solid(CaseTable):
    key = "solids"
    form = "listed"
    rank = 31
    most = 1000

    where: Annotated[Any, PlainValidator(_region), PlainSerializer(as_source)] | None = None
    """A condition in x, y and z that holds inside the body. Give one of `where`, `outline` and `mesh`."""
    outline: Annotated[Any, PlainValidator(_outline), PlainSerializer(_stored_outline)] | None = None
    """The points round a 2-D body: an airfoil's file, a table, or a list of pairs."""
    mesh: File | None = None
    """An STL file with a closed surface, for a 3-D grid."""
    scale: Annotated[float, Field(gt=0)] | None = None
    """A factor on the size of an outline or a mesh. It is applied first."""
    rotate: tuple[float, ...] | None = None
    """An angle in degrees, anticlockwise about z; or three, about x, y and z in turn. It is applied second."""
    move: tuple[float, ...] | None = None
    """A shift along each axis. It is applied last."""
    smooth: bool
    """Whether the wall cuts the cells, which is the default in 2-D and 3-D. If not, the body is a staircase."""
    boundary: Annotated[Any, PlainSerializer(lambda boundary: boundary.model_dump(exclude_none=True))]
    """The kind of wall: `wall`, which is the default, or `no-slip` with its options."""
    name: str | None = None
    """Its name in the history, as in `force_x_NAME`. The defaults are `solid1`, `solid2` and so on."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        given = [key for key in SHAPES if values.get(key) is not None]
        if not given:
            raise InputError("is required, unless `outline` or `mesh` is given", "where")
        if len(given) > 1:
            raise InputError(f"cannot be given along with `{given[0]}`; keep one", given[1])
        for key in PLACINGS:
            if given == ["where"] and values.get(key) is not None:
                raise InputError("is only for an outline or a mesh. With `where`, change the expression instead", key)
        with under("boundary"):
            boundary = Boundary.choose(values.get("boundary", "igfw.wall"))
            if not boundary.solid:
                raise InputError(f"{boundary.name!r} lets gas through; expected a wall, such as wall or no-slip")
        if values.get("smooth") is None:
            values = values | {"smooth": len(scope().coordinates) > 1}
        return values | {"boundary": boundary}

    @model_validator(mode="after")
    def _fits_the_grid(self) -> Self:
        axes = scope().coordinates
        if len(axes) < 3 and self.mesh:
            raise InputError("needs a 3-D grid. In 2-D, give an `outline`", "mesh")
        if len(axes) < 2 and (self.outline is not None or self.smooth):
            raise InputError("needs a 2-D or 3-D grid", "smooth" if self.where else "outline")
        if self.rotate is not None and len(self.rotate) not in (1, 3 if self.mesh else 1):
            raise InputError(f"found {list(self.rotate)}; expected one angle, or for a mesh three", "rotate")
        if self.move is not None and len(self.move) != (count := 3 if self.mesh else 2):
            raise InputError(
                f"found {list(self.move)}; expected a distance for each of {', '.join(axes[:count])}", "move"
            )
        with under(self.shape_key):
            _ = self.shape
        return self

    @property
    def shape_key(self) -> str:
        return next(key for key in SHAPES if getattr(self, key) is not None)

    @property
    def form_and_place(self) -> tuple[Any, ...]:
        """Equal for solids that fill the same space."""
        return (*(getattr(self, key) for key in (*SHAPES, *PLACINGS)), self.smooth)

    @cached_property
    def shape(self) -> Shape:
        if self.where:
            return Region(self.where)
        facets = mesh(self.mesh) if self.mesh else outline(self.outline or ())
        corners = facets.corners * (self.scale or 1.0)
        for about, angle in enumerate(self.rotate or (), 3 - len(self.rotate or ())):
            a, b = (about + 1) % 3, (about + 2) % 3
            cos = math.cos(math.radians(angle))
            sin = math.sin(math.radians(angle))
            first, second = corners[..., a].copy(), corners[..., b].copy()
            corners[..., a] = cos * first - sin * second
            corners[..., b] = sin * first + cos * second
        if not np.abs(corners := corners + (self.move or 0.0)).max() < 1e100:
            raise InputError("is too large, once it has been scaled and moved")
        return Facets(corners, facets.is_oriented)

    @classmethod
    def of_format_1(cls, tables: dict[str, Any]) -> dict[str, Any]:
        """A `where` was a staircase, unless it said otherwise."""

        def as_meant(solid: Any) -> Any:
            keys = set(map(spelling, solid)) if isinstance(solid, Mapping) else set()
            return {**solid, "smooth": False} if "where" in keys and "smooth" not in keys else solid

        if (solids := tables.get(cls.key)) is None:
            return tables
        return tables | {cls.key: [*map(as_meant, solids)] if isinstance(solids, list | tuple) else as_meant(solids)}

    @classmethod
    def check_start(cls, stepper: Stepper) -> None:
        if stepper.case.listed(Solid):
            refuse_lost_parts(bodies_in(stepper.case))

    @classmethod
    def corrections(cls, case: Case) -> dict[str, str]:
        return {"cut-faces": "cut cells damp slow flow less"} if cuts_cells(case) else {}

    @classmethod
    def check_case(cls, case: Case) -> None:
        check_names("solids", solid_names(case.listed(Solid)))
        if case.listed(Solid) and case.scheme.filter:
            problem = "cannot be used in this case, as it would mix the gas on the two sides of a solid"
            raise InputError(problem, "scheme.filter")
        for number, solid in enumerate(case.listed(Solid)):
            if reason := solid.boundary.check(case.scheme):
                raise InputError(f"{solid.boundary.name!r} {reason}", f"solids.{number}.boundary")
            if isinstance(solid.shape, Facets):
                with under(f"solids.{number}.{solid.shape_key}"):
                    _check_overlap(solid.shape, case.grid)

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        is_idle = not case.gas.is_viscous and any(solid.boundary.passes_energy for solid in case.listed(Solid))
        found = ["a solid's temperature and speed have little effect, as the viscosity is 0"] if is_idle else []
        if any(solid.smooth for solid in case.listed(Solid)) and (lost := bodies_in(case).survey.lost) > NOTABLE_GAP:
            found.append(
                f"gaps that are too narrow for the grid are treated as solid. They hold {lost:.2g} cells' worth of "
                "gas. Use a finer grid if they matter"
            )
        return found

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        return [solid.boundary for solid in case.listed(Solid)]

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        return solid_names(case.listed(Solid))


def _check_overlap(facets: Facets, grid: Grid) -> None:
    spans = zip(facets.corners.min(axis=(0, 1)), facets.corners.max(axis=(0, 1)), grid.extents, strict=False)
    if any(high <= box[0] or low >= box[1] for low, high, box in spans):
        raise InputError(f"misses the box: it spans {extent_of(facets)}. Place it with `scale` and `move`")
