"""What the faces between cut cells and their walls share: the states beside them, and the flux between two of those."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from igfw import Case
from igfw.internals import Physics
from igfw.plugin import (
    FaceGradients,
    Faces,
    Flux,
    RiemannSolver,
    State,
    Value,
    Vector,
    checked,
    is_physical,
    maximum,
    minimum,
    rarely,
    sound_speed,
    sqrt,
    where,
)
from igfw.provisional import Access, Data, Field, Layout, Outcome, Port, Workspace
from igfw_plugins.support.directions import spreading
from igfw_plugins.support.protocols.hydrostatic import CELL_WEIGHTS
from igfw_plugins.support.protocols.mesh_traits import hoops_of
from igfw_plugins.support.protocols.on_face import HasFaceFlux, OnFace
from igfw_plugins.support.protocols.troubled import REPAIR_FLUX

from ..narrow import narrowed
from ..survey.lattice import found_in
from .lists import Entries, Items
from .slopes import Slopes
from .weight import WeightsByAxis, read_weights, rise_to

CELLS = "beside"
RISES = "rises"
GRADIENT = "gradient"
SHAPE = "shape"
FLUX = "flux"
LEAST_JUMP = 0.25  # the share of a jump in velocity that is kept at any Mach number, so that sound is still damped


class FaceList:
    """Faces with a cell on one side or on both. The field FLUX gets the whole flux through each, times its area.

    If the gas has weight, that is followed by the flux as each side's cell counts it: without its hydrostatic rise.
    """

    def __init__(
        self,
        case: Case,
        layout: Layout,
        workspace: Workspace,
        slopes: Slopes,
        sides: Sequence[tuple[np.ndarray, np.ndarray]],
        shape: dict[str, np.ndarray],
    ) -> None:
        """Each side has its cells' numbers, and the offsets from those to the faces. `shape` is read by name."""
        self._case = case
        self._physics = case.physics
        self._layout = layout
        self._slopes = slopes
        self._solver = narrowed(case.scheme, case.physics).flux
        self._axes = range(case.grid.dimensions)
        self._hoops = hoops_of(case)
        if slopes.weighed_axes:
            shape = shape | {f"offset{k}": to * slopes.widths(cells) for k, (cells, to) in enumerate(sides)}
        self.items = items = Items(workspace, len(sides[0][0]))
        columns = {name: list(np.reshape(array, (items.count, -1)).T) for name, array in shape.items()}
        starts = np.cumsum([0, *map(len, columns.values())]).tolist()
        self._columns = {name: range(*starts[k : k + 2]) for k, name in enumerate(columns)}

        every = np.arange(items.count)
        count = slopes.count
        width = slopes.width
        self.fields: dict[str, Field] = {SHAPE: items.table([column for part in columns.values() for column in part])}
        self._gatherers: list[Callable[[], None]] = []
        in_band = [found_in(cells, slopes.band) for cells, _ in sides]
        by_side = [Entries(every, k * (width + 1), sources, 0) for k, sources in enumerate(in_band)]
        self._gather(CELLS, len(sides), slopes.values, width + 1, by_side)
        if slopes.weighed_axes:
            weights = [entries._replace(target_component=k * slopes.weight_width) for k, entries in enumerate(by_side)]
            self._gather(CELL_WEIGHTS, len(sides), slopes.weights, slopes.weight_width, weights)
        sloped = [
            (k, a, found_in(cells, slopes.numbers), to[:, a]) for k, (cells, to) in enumerate(sides) for a in self._axes
        ]
        rises = [Entries(every, k * count, cells, slopes.limited(a), offset) for k, a, cells, offset in sloped]
        self._gather(RISES, len(sides), slopes.slopes, count, rises)
        if slopes.diffuses:
            means = [Entries(every, a * width, cells, slopes.plain(a), 1 / len(sides)) for _, a, cells, _ in sloped]
            self._gather(GRADIENT, len(self._axes), slopes.slopes, width, means)

    def __call__(self) -> list[float]:
        """Find the fluxes. If a term has a diffusivity of its own, return its greatest over h² along each axis."""
        for gather in self._gatherers:
            gather()
        peaks = self.runner(self.fields, {})
        return list(peaks.max(axis=(1, 2)).tolist()) if len(peaks) else []

    def first_flux_component(self, side: int) -> int:
        """Where in the field FLUX the flux starts that the cell on one side counts."""
        return (1 + side) * flux_length(self._physics) if self._slopes.weighed_axes else 0

    def _finish(self, formulas: Callable[[Access], Outcome], sides: int, further_outputs: int = 0) -> None:
        self.fields[FLUX] = self.items.field(
            self.first_flux_component(sides - 1) + flux_length(self._physics) + further_outputs
        )
        self.runner = self.items.runner(formulas, self._layout.constants)

    def _gather(self, name: str, parts: int, source: Field, width: int, entries: Sequence[Entries]) -> None:
        self.fields[name] = self.items.field(parts * width)
        self._gatherers.append(self.items.gatherer(self.fields[name], source, width, entries))

    def _shape(self, access: Access, name: str) -> Vector:
        return Vector(access.read(SHAPE, i) for i in self._columns[name])

    def _values(self, access: Access, side: int) -> Vector:
        width = self._slopes.width
        return Vector(access.read(CELLS, side * (width + 1) + i) for i in range(width))

    def _gradient(self, access: Access) -> list[Vector]:
        """The derivatives of the values along each axis, as the cells' slopes have them."""
        width = self._slopes.width
        spacings = self._shape(access, "spacings")
        return [
            Vector(access.read(GRADIENT, a * width + i) for i in range(width)) * (1 / spacings[a]) for a in self._axes
        ]

    def _weights(self, access: Access, side: int) -> WeightsByAxis:
        return read_weights(access, CELL_WEIGHTS, self._slopes.weighed_axes, side)

    def _hydrostatic_rise(self, access: Access, side: int) -> Data:
        """From the centre of the cell on one side to the face."""
        return rise_to(self._weights(access, side), self._shape(access, f"offset{side}"))

    def _states(self, access: Access, sides: int, hydrostatic_rises: Sequence[Data]) -> tuple[list[State], Data]:
        """Those at the face, and whether a cell beside it is being repaired. They are then the cells' own.

        `hydrostatic_rises` has each side's hydrostatic rise, if the gas has weight.
        """
        slopes = self._slopes
        states = []
        is_troubled = sum(access.read(CELLS, (k + 1) * (slopes.width + 1) - 1) for k in range(sides)) > 0
        for k in range(sides):
            at_cell = self._physics.state(self._values(access, k).__getitem__)
            risen = at_cell.like(value + access.read(RISES, k * slopes.count + i) for i, value in enumerate(at_cell))
            risen = risen.replace(p=risen.p + hydrostatic_rises[k]) if hydrostatic_rises else risen
            states.append(where(is_physical(self._physics.convected(risen)) & ~is_troubled, risen, at_cell))
        return states, is_troubled

    def _riemann_flux(self, states: Iterable[State], is_troubled: Data, gas: Any) -> Flux:
        faces = Faces(*map(self._physics.convected, states))
        usual = checked(self._solver.flux, *_eased_at_low_mach(faces, gas), gas)
        repair = checked(RiemannSolver.choose(REPAIR_FLUX).flux, *faces, gas)
        flux: Flux = rarely(is_troubled, repair, usual)
        return flux

    def _with_terms(self, flux: Flux, face: OnFace) -> Flux:
        for term in self._layout.playing(HasFaceFlux):
            flux = term.face_flux(flux, face)
        return flux

    def _outcome(self, access: Access, values: Iterable[Data], face: OnFace) -> Outcome:
        spacings = self._shape(access, "spacings") if face.diffusivities else ()
        peaks = {f"diffusion{axis}": maximum(*face.diffusivities) / (h * h) for axis, h in enumerate(spacings)}
        return Outcome({Port(FLUX, i): value for i, value in enumerate(values)}, peaks=peaks)

    def _face_gradients(self, cells: Faces, by_direction: Sequence[State], derived: Vector) -> FaceGradients:
        def mean(function: Callable[[State], Value]) -> Value:
            return 0.5 * sum(function(self._physics.convected(side)) for side in cells)

        return FaceGradients(by_direction, spreading(by_direction[1:]), derived, mean)


def _eased_at_low_mach(faces: Faces, gas: Any) -> Faces:
    """With the jump in normal velocity scaled by the Mach number (Thornber et al., J. Comput. Phys. 227 (2008) 4873).

    A Riemann solver answers that jump with ρ c times as much pressure. At a blunt nose, the pressure would then
    exceed its stagnation value.
    """
    if not faces.left.variable_layout.is_gas:
        return faces
    mach = maximum(*(sqrt(side.velocity.dot(side.velocity)) / sound_speed(side, gas) for side in faces))
    mean = 0.5 * (faces.left.u + faces.right.u)
    half_jump = 0.5 * minimum(maximum(mach, LEAST_JUMP), 1.0) * (faces.right.u - faces.left.u)
    return Faces(faces.left.replace(u=mean - half_jump), faces.right.replace(u=mean + half_jump))


def with_and_without_rises(flux: Flux, hydrostatic_rises: Sequence[Data]) -> list[Flux]:
    """A flux in its face's frame, and then the same without each of some hydrostatic rises."""
    return [flux, *(flux.replace(momentum=(flux.momentum[0] - rise, *flux.momentum[1:])) for rise in hydrostatic_rises)]


def flux_length(physics: Physics) -> int:
    return int(physics.variable_layout.length(True))
