"""What the passes along an axis share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..case.mesh import FaceMetric, Spacing
from ..case.model import Case
from ..interfaces.passes import Access, Outcome, Pass
from ..interfaces.state import Conserved, State
from ..values.functions import rarely
from ..values.line import Line
from ..values.value import Condition, Data
from ..values.vector import flatten, refill
from .edges import SEALED, WALL, Channels, GridSide
from .inputs import InnerWalls, LineInput
from .layout import NOW, Layout


class _Bundles(NamedTuple):
    """All the values that need ghost cells."""

    of_pass: Any
    of_mesh: tuple[Any, ...]
    of_inputs: tuple[Any, ...]


class LinePass(ABC):
    """Gathers a bundle of values at each cell, gives it ghost cells, and works on the whole line.

    Unless a subclass says otherwise, the bundle is the state, turned so that `u` runs along the line.
    """

    takes_inputs = False
    """Whether the plugins on its line can read what each `LineInput` has found on the whole grid."""

    def __init__(self, case: Case, layout: Layout, edges: Sequence[GridSide]) -> None:
        self.case = case
        self.layout = layout
        self.edges = edges
        self.axis = edges[0].axis
        self.gas = case.physics.gas_along(self.axis)
        self.others = [(self.axis + k) % case.grid.dimensions for k in range(1, case.grid.dimensions)]
        """The other axes, in the order of the velocity's components."""
        self.reads: dict[str, Sequence[int]] = {NOW: range(len(case.physics.conserved_names))}
        """The components that it needs at a cell's neighbours."""
        self._inputs = layout.playing(LineInput)

    def take_inputs(self, redoing: bool = False) -> None:
        self.takes_inputs = True
        for line_input in self._inputs:
            self.reads |= line_input.line_fields(redoing)

    def gather(self, access: Access) -> Any:
        return self.with_inner_ghosts(access, self.cells(access))

    def ghost(self, edge: GridSide, mirror: Any, nearest: Any, channels: Channels) -> Any:
        return edge.ghost(mirror, nearest, channels)

    @abstractmethod
    def body(self, access: Access, line: Line, gathered: Any, faces: FaceMetric) -> Outcome:
        """Work on the line. `gathered` is the bundle, with its ghost cells."""

    def variables(self, access: Access) -> Conserved:
        return self.layout.read(access).rotated(self.axis)

    def cells(self, access: Access) -> State:
        return self.case.physics.primitive(self.variables(access))

    def inner_ghosts(self, access: Access, cells: State) -> tuple[Condition, State] | None:
        """Return where the cells inside bodies are ghost cells, and their states; or None if none is."""
        answers = (
            walls.ghosts_inside(self.layout.access_of(walls, access), self.axis, cells)
            for walls in self.layout.playing(InnerWalls)
        )
        return next(filter(None, answers), None)

    def with_inner_ghosts(self, access: Access, cells: State) -> State:
        ghosts = self.inner_ghosts(access, cells)
        return rarely(*ghosts, cells) if ghosts else cells

    def derivative(self, values: Data, line: Line, faces: FaceMetric) -> Data:
        """Return the undivided derivative, by the scheme's gradient wherever that has room."""
        return faces.irregular.derivative(self.case.scheme.gradient.derivative(values, line), values)

    def recipe(self) -> Pass:
        """Return the same as an engine takes it, with the bundles made flat."""
        shape: list[_Bundles] = []

        def gather(access: Access) -> list[Data]:
            of_inputs = tuple(
                line_input.gather(self.layout.access_of(line_input, access), self) for line_input in self._inputs
            )
            shape[:] = [_Bundles(self.gather(access), self.layout.mesh.gather(access, self.axis), of_inputs)]
            return flatten(shape[0])

        def ghost(edge: GridSide, mirror: Sequence[Data], nearest: Sequence[Data], channels: Channels) -> list[Data]:
            return flatten(self._all_ghosts(edge, refill(shape[0], mirror), refill(shape[0], nearest), channels))

        def body(access: Access, line: Line, values: Sequence[Data]) -> Outcome:
            return self._on_whole_line(access, line, refill(shape[0], values))

        ghosts = self.case.scheme.ghosts
        spacing = self.case.grid.spacing[self.axis]
        return Pass(body, gather, ghost, self.axis, self.edges, ghosts, spacing, self.layout.constants)

    def _all_ghosts(self, edge: GridSide, mirror: _Bundles, nearest: _Bundles, channels: Channels) -> _Bundles:
        of_inputs = tuple(
            line_input.gathered_ghost(edge, deep, outermost, channels) if deep else ()
            for line_input, deep, outermost in zip(self._inputs, mirror.of_inputs, nearest.of_inputs, strict=True)
        )
        of_mesh = mirror.of_mesh if edge.periodic else nearest.of_mesh
        return _Bundles(self.ghost(edge, mirror.of_pass, nearest.of_pass, channels), of_mesh, of_inputs)

    def _on_whole_line(self, access: Access, line: Line, bundles: _Bundles) -> Outcome:
        line = replace(line, axis=self.axis, dt=access.number("step"))
        faces = self.layout.mesh.faces(access, line, bundles.of_mesh, self._faces_in_box(access, line))
        supplied: dict[Any, Any] = {}
        line = replace(
            line,
            spacing=faces.spacing.at_cells,
            stretched_faces=faces.spacing.at_faces if faces.spacing.is_stretched else None,
            sideways=faces.sideways,
            walls=faces.walls,
            normal=faces.normal,
            supplied=supplied,
        )
        for line_input, gathered in zip(self._inputs, bundles.of_inputs, strict=True):
            if gathered:
                supplied |= line_input.supplied(line, gathered)
        return self.body(access, line, bundles.of_pass, faces)

    def _faces_in_box(self, access: Access, line: Line) -> FaceMetric:
        sideways = tuple(access.number(f"spacing{axis}") for axis in self.others)
        walls = _end_faces(access, line, WALL, [edge.has_wall for edge in self.edges])
        sealed = _end_faces(access, line, SEALED, [edge.has_seal for edge in self.edges])
        return FaceMetric(Spacing(line), sideways, tuple(1 / spacing for spacing in sideways), walls, sealed or ())


def _end_faces(access: Access, line: Line, trait: int, ever: Sequence[bool]) -> tuple[Condition, Condition] | None:
    """Return, for each end of a line, the face at which a trait of the boundary holds; or None if it never does."""
    if not any(ever):
        return None
    low, high = (
        (line.index == face) & (access.on_edge(side, trait) > 0) if ever[side] else False
        for side, face in enumerate((-1, line.last_index))
    )
    return low, high
