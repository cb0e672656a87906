from collections.abc import Sequence

from pydantic import Field

from igfw.plugin import (
    Faces,
    Gas,
    Gradient,
    Line,
    PrimitiveWaves,
    Reconstruction,
    State,
    Value,
    minmod,
    part,
    rarely,
    shift,
)

from .mp5 import monotone

OFFSETS = range(-1, 3)


class Meg6(Reconstruction):
    """Monotonicity-preserving explicit gradients: `ig4h` with the derivative `e6`, limited wave by wave."""

    name = "meg6"
    citation = "Chamarthi, J. Comput. Phys. 472 (2023) 111706"
    order = 4

    gradient: Gradient = part("e6")
    """The operator for the first derivative."""
    limit_factor: float = Field(default=4.0, gt=0)
    """The α of the monotonicity-preserving bounds. A larger one lets steeper profiles pass unlimited."""

    def reconstruct(self, w: Value, line: Line) -> Faces:
        return self._both_sides(*(shift(self._shape(w, line), k) for k in OFFSETS))

    def states(self, cells: State, line: Line, gas: Gas) -> Faces:
        waves = PrimitiveWaves(cells, shift(cells, 1), gas)
        shape = [State(parts) for parts in zip(*(self._shape(w, line) for w in cells), strict=True)]
        by_cell = [zip(*(waves.split(shift(vector, k)) for vector in shape), strict=True) for k in OFFSETS]
        sides = zip(*map(self._both_sides, *by_cell), strict=True)
        return Faces(*(waves.join(State(side)) for side in sides))

    def _shape(self, w: Value, line: Line) -> tuple[Value, Value, Value]:
        """A variable with its first and second derivatives."""
        slope = self.gradient.derivative(w, line)
        return w, slope, 2 * ((shift(w, 1) - w) - (w - shift(w, -1))) - 0.5 * (shift(slope, 1) - shift(slope, -1))

    def _both_sides(self, *cells: Sequence[Value]) -> Faces:
        return Faces(self._face_value(cells[:3], 1), self._face_value(cells[:0:-1], -1))

    def _face_value(self, cells: Sequence[Sequence[Value]], side: int) -> Value:
        (behind, _, bend_behind), (centre, slope, bend), (beyond, _, bend_beyond) = cells
        back = centre - behind
        ahead = beyond - centre
        rise = 0.5 * side * slope + (1 / 12) * bend
        limited = monotone(rise, back, ahead, (minmod(bend_behind, bend), minmod(bend, bend_beyond)), self.limit_factor)
        return centre + rarely(rise * (rise - minmod(ahead, self.limit_factor * back)) > 0, limited, rise)

    @property
    def reach(self) -> int:
        return 2 + (0 if self.gradient.implicit else self.gradient.reach)

    @property
    def implicit(self) -> bool:
        return self.gradient.implicit


class Mig4(Meg6):
    """Monotonicity-preserving implicit gradients: `ig4h`, limited wave by wave in characteristic variables."""

    name = "mig4"
    gradient: Gradient = part("cd4")
