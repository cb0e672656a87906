"""The bases of reconstructions that are formulas in a few neighbouring values. `igfw.plugin` offers them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Literal

from igfw.internals import TraceError, per_variable
from igfw.plugin import (
    Conserved,
    Faces,
    Gas,
    Line,
    PrimitiveWaves,
    Reconstruction,
    RoeWaves,
    State,
    Value,
    conserved,
    primitive,
    shift,
)

Variables = Literal["primitive", "conservative", "characteristic"]
System = Literal["primitive", "conservative"]


class Stencil:
    """The values of one variable around a cell, as `StencilReconstruction.face_value` receives them.

    `w[0]` is the cell, `w[1]` its neighbour across the face, and `w[-1]` its neighbour on the other side. Indices run
    from `-reach` to `reach + 1`. Iterating gives the cells from `-reach` to `reach`.
    """

    def __init__(self, values: list[Value]) -> None:
        self._values = values
        self._reach = len(values) // 2 - 1

    def __getitem__(self, offset: int) -> Value:
        if not -self._reach <= offset <= self._reach + 1:
            raise TraceError(f"w[{offset}] lies outside the stencil. Raise `reach`, which is {self._reach}")
        return self._values[offset + self._reach]

    def __iter__(self) -> Iterator[Value]:
        """The cells from `-reach` to `reach`."""
        return iter(self._values[:-1])


class StencilReconstruction(Reconstruction):
    """The base of a reconstruction that is a formula in a few neighbouring values of one variable.

    Set `reach`, and write `face_value` for one side of the face. igfw mirrors the stencil for the other side, and
    converts to and from the variables that the option `variables` names.
    """

    is_interface: ClassVar[bool] = True

    variables: Variables = "primitive"
    """The variables that are reconstructed."""
    system: System = "primitive"
    """With `variables=characteristic`, the form of the equations whose eigenvectors are used."""

    @property
    def in_conserved(self) -> bool:
        return (self.system if self.variables == "characteristic" else self.variables) == "conservative"

    @abstractmethod
    def face_value(self, w: Stencil) -> Value:
        """Return the value on this cell's side of the face between `w[0]` and `w[1]`.

        It may read from `w[-reach]` to `w[reach + 1]`.
        """

    def reconstruct(self, w: Value, line: Line) -> Faces:
        return self._both_sides(*self._around_face(w))

    def states(self, cells: State, line: Line, gas: Gas) -> Faces:
        waves, at_cells = self._frame(cells, gas)
        stencil = self._around_face(at_cells)
        sides = per_variable(self._both_sides, *(map(waves.split, stencil) if waves else stencil))
        return self._as_states(Faces(*map(waves.join, sides)) if waves else sides, gas)

    def _frame(self, cells: State, gas: Gas) -> tuple[Any, Any]:
        """The waves at the face, if they are wanted, and the variables."""
        # Interpolated energies and volume fractions would not agree on the pressure at an interface.
        waves = None
        in_conserved = self.in_conserved and gas.is_ideal
        if self.variables == "characteristic":
            waves = (RoeWaves if in_conserved else PrimitiveWaves)(cells, shift(cells, 1), gas)
        return waves, conserved(cells, gas) if in_conserved else cells

    def _as_states(self, sides: Faces, gas: Gas) -> Faces:
        return Faces(*(primitive(side, gas) if isinstance(side, Conserved) else side for side in sides))

    def _around_face(self, w: Any) -> list[Any]:
        return [shift(w, offset) for offset in range(-self.reach, self.reach + 2)]

    def _both_sides(self, *values: Value) -> Faces:
        return Faces(self.face_value(Stencil(list(values))), self.face_value(Stencil(list(values[::-1]))))


class Steps:
    """The differences of one variable around a cell, as `DifferenceReconstruction.rise` receives them.

    `d[k]` is `w[k + 1] - w[k]`, where `w[0]` is the cell. So `d[0]` is the difference across the face, and `d[-1]` the
    one behind it. Indices run from `-reach` to `reach`. Iterating leaves out `d[reach]`.
    """

    def __init__(self, values: Sequence[Value]) -> None:
        self._values = values
        self._reach = len(values) // 2

    def __getitem__(self, offset: int) -> Value:
        if abs(offset) > self._reach:
            raise TraceError(f"d[{offset}] lies outside the stencil. Raise `reach`, which is {self._reach}")
        return self._values[offset + self._reach]

    def __iter__(self) -> Iterator[Value]:
        """Those between the cells from `-reach` to `reach`."""
        return iter(self._values[:-1])

    def reversed(self) -> Steps:
        """Return the mirrored differences, as the cell on the other side of the face sees them."""
        return Steps([-value for value in self._values[::-1]])


class DifferenceReconstruction(StencilReconstruction):
    """The base of a stencil reconstruction that reads only the differences between neighbouring cells.

    Set `reach`, and write `rise`. It is faster than `StencilReconstruction`, as each difference is taken once for all
    faces.
    """

    is_interface: ClassVar[bool] = True

    @abstractmethod
    def rise(self, d: Steps) -> Value:
        """Return the value at the face minus the value in the cell."""

    def rises(self, d: Steps) -> Faces:
        """Return `rise` for the left and the right side of the face. Override it if the two can share work."""
        return Faces(self.rise(d), self.rise(d.reversed()))

    def face_value(self, w: Stencil) -> Value:
        return w[0] + self.rise(Steps([w[k + 1] - w[k] for k in range(-self.reach, self.reach + 1)]))

    def states(self, cells: State, line: Line, gas: Gas) -> Faces:
        if type(self).face_value is not DifferenceReconstruction.face_value:
            return super().states(cells, line, gas)
        waves, at_cells = self._frame(cells, gas)
        steps = [shift(shift(at_cells, 1) - at_cells, k) for k in range(-self.reach, self.reach + 1)]
        rises = per_variable(lambda *values: self.rises(Steps(values)), *(map(waves.split, steps) if waves else steps))
        left, right = map(waves.join, rises) if waves else rises
        return self._as_states(Faces(at_cells + left, shift(at_cells, 1) + right), gas)
