from pydantic import Field

from igfw.plugin import Filter, Line, Row, Value, shift, solve_tridiagonal


class Explicit(Filter):
    """The standard central filter. It multiplies a wave of wavenumber k by `1 − strength × sin(kh/2)^order`."""

    name = "explicit"
    citation = "Shapiro, Rev. Geophys. 8 (1970) 359; Kennedy and Carpenter, Appl. Numer. Math. 14 (1994) 397"

    order: int = Field(default=10, ge=2, le=16, multiple_of=2)
    """The order of accuracy: an even number from 2 to 16. A higher order damps long waves less."""
    strength: float = Field(default=0.2, gt=0, le=1)
    """The fraction of the shortest (two-cell) wave that is removed after each time step."""

    def filter(self, w: Value, line: Line) -> Value:
        return w - self.strength * roughness(w, self.order)

    @property
    def reach(self) -> int:
        return self.order // 2


class CompactFilter(Filter):
    """A compact (tridiagonal) filter, which damps the resolved waves less than `explicit` of the same order."""

    name = "compact"
    citation = "Gaitonde and Visbal, AIAA J. 38 (2000) 2103"
    implicit = True

    order: int = Field(default=8, ge=2, le=16, multiple_of=2)
    """The order of accuracy: an even number from 2 to 16. A higher order damps long waves less."""
    strength: float = Field(default=1.0, gt=0, le=1)
    """The fraction of the shortest (two-cell) wave that is removed after each time step."""
    alpha: float = Field(default=0.45, ge=0, lt=0.5)
    """The off-diagonal coefficient. The nearer it is to 0.5, the narrower the band of short waves that is removed."""

    def filter(self, w: Value, line: Line) -> Value:
        inner = Row(self.alpha, 1, self.alpha, (1 - 2 * self.alpha) * roughness(w, self.order))
        unfiltered = [Row(0, 1, 0, 0)] * (self.order // 2)
        return w - self.strength * solve_tridiagonal(line, inner, first=unfiltered, last=unfiltered)

    @property
    def reach(self) -> int:
        return self.order // 2 + 2  # room for the end rows to lie outside the grid


class Box(Filter):
    """The mean over two cell widths, by Simpson's rule. It is a test filter for LES, too strong for `--filter`."""

    name = "box"
    order = 2

    def filter(self, w: Value, line: Line) -> Value:
        return w - (2 / 3) * roughness(w, 2)


class Gaussian(Filter):
    """A Gaussian four cells wide, on nine points. It smooths the coefficients of `lad`; too strong for `--filter`."""

    name = "gaussian"
    citation = "Cook and Cabot, J. Comput. Phys. 195 (2004) 594"
    order = 2
    reach = 4

    def filter(self, w: Value, line: Line) -> Value:
        weights = enumerate((3091 / 12960, 1997 / 25920, 149 / 12960, 107 / 103680), 1)
        return (3565 / 10368) * w + sum(weight * (shift(w, -k) + shift(w, k)) for k, weight in weights)


def roughness(w: Value, order: int) -> Value:
    """The central difference of this order, scaled to give the shortest wave back as it is."""
    for _ in range(order // 2):
        w = 0.5 * w - 0.25 * (shift(w, -1) + shift(w, 1))
    return w
