from typing import ClassVar

from igfw.plugin import Gradient, Line, Row, Value, WideRow, shift, solve_pentadiagonal, solve_tridiagonal


class Compact(Gradient):
    """The tridiagonal family, closed by a third-order one-sided row and the classical Padé row."""

    reach = 2
    implicit = True
    alpha: ClassVar[float]

    symmetric: bool = False
    """Whether to solve from both ends of the line, so that a mirror-symmetric flow stays so to the last bit."""

    def derivative(self, w: Value, line: Line) -> Value:
        near = shift(w, 1) - shift(w, -1)
        far = shift(w, 2) - shift(w, -2)
        # The row is scaled so that `near` has weight 1, which saves a product in every cell.
        scale = 3 / (self.alpha + 2)
        inner = Row(self.alpha * scale, scale, self.alpha * scale, near + (4 * self.alpha - 1) / 12 * scale * far)
        pade = Row(0.25, 1, 0.25, 0.75 * near)
        first = Row(0, 1, 2, 2 * (shift(w, 1) - w) + 0.5 * (shift(w, 2) - w))
        last = Row(2, 1, 0, 2 * (w - shift(w, -1)) + 0.5 * (w - shift(w, -2)))
        return solve_tridiagonal(line, inner, first=[first, pade], last=[last, pade], symmetric=self.symmetric)


class CD4(Compact):
    """Fourth-order compact derivative, optimised for resolution."""

    name = "cd4"
    citation = "Lele, J. Comput. Phys. 103 (1992) 16"
    order = 4
    alpha = 5 / 14


class CD6(Compact):
    """Sixth-order compact derivative."""

    name = "cd6"
    citation = CD4.citation
    order = 6
    alpha = 1 / 3


class CD10(Gradient):
    """Tenth-order pentadiagonal compact derivative. Towards a non-periodic end, the order falls to 6, 4 and 3."""

    name = "cd10"
    citation = CD4.citation
    order = 10
    reach = 3
    implicit = True

    def derivative(self, w: Value, line: Line) -> Value:
        near, far, farthest = (shift(w, k) - shift(w, -k) for k in (1, 2, 3))
        inner = WideRow(1 / 20, 1 / 2, 1, 1 / 2, 1 / 20, (17 / 24) * near + (101 / 600) * far + (1 / 600) * farthest)
        closing = [
            WideRow(0, 1 / 4, 1, 1 / 4, 0, 0.75 * near),
            WideRow(0, 1 / 3, 1, 1 / 3, 0, (7 / 9) * near + (1 / 36) * far),
        ]
        first = WideRow(0, 0, 1, 2, 0, 2 * (shift(w, 1) - w) + 0.5 * (shift(w, 2) - w))
        last = WideRow(0, 2, 1, 0, 0, 2 * (w - shift(w, -1)) + 0.5 * (w - shift(w, -2)))
        return solve_pentadiagonal(line, inner, first=[first, *closing], last=[last, *closing])
