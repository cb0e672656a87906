from pydantic import Field

from igfw.plugin import Faces, Line, Reconstruction, Row, Value, shift, solve_tridiagonal

from .weno import WithEpsilon, jiang_shu_weights, smoothness_indicators


class Crweno5(WithEpsilon, Reconstruction):
    """Fifth-order compact-reconstruction WENO, on the primitive variables."""

    name = "crweno5"
    citation = "Ghosh and Baeder, SIAM J. Sci. Comput. 34 (2012) A1678"
    order = 5
    reach = 2
    implicit = True

    epsilon: float = Field(default=1e-6, gt=0)
    """Added to each smoothness indicator, to avoid division by zero. Its units are the variable's, squared."""
    power: float = Field(default=2.0, gt=0)
    """The exponent in the nonlinear weights. A larger one suppresses non-smooth stencils more strongly."""

    def reconstruct(self, w: Value, line: Line) -> Faces:
        return Faces(self._towards(1, w, line), shift(self._towards(-1, w, line), 1))

    def _towards(self, side: int, w: Value, line: Line) -> Value:
        """Each cell's value at its face on `side`."""
        a, b, c, d, e = (shift(w, side * k) for k in range(-2, 3))
        weights = jiang_shu_weights(
            (0.2, 0.5, 0.3), smoothness_indicators(b - a, c - b, d - c, e - d), self.epsilon, self.power
        )
        scale = 1 / sum(weights)
        up, middle, down = (weight * scale for weight in weights)
        # The equations are multiplied by 6.
        behind, ahead = (4 * up + 2 * middle, 2 * down)[::side]
        rhs = up * (b + 5 * c) + middle * (5 * c + d) + down * (c + 5 * d)
        inner = Row(behind, 2 * up + 4 * (middle + down), ahead, rhs)
        # The ends take explicit third-order values, from stencils that stay on the line.
        centred = Row(0, 6, 0, 5 * c + 2 * d - b)
        first, last = (Row(0, 6, 0, 2 * c + 5 * d - e), Row(0, 6, 0, 11 * c - 7 * b + 2 * a))[::side]
        return solve_tridiagonal(line, inner, first=[first, centred], last=[last, centred])
