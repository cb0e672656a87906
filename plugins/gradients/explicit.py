from math import comb

from igfw.plugin import Gradient, Line, Value, shift


def central_weights(order: int) -> tuple[float, ...]:
    """The weight of w[k] − w[−k] in the derivative, for k = 1, 2, ..."""
    half = order // 2
    return tuple((-1) ** (k + 1) * comb(order, half - k) / (k * comb(order, half)) for k in range(1, half + 1))


class CentralDifference(Gradient):
    citation = "Fornberg, Math. Comp. 51 (1988) 699"

    def derivative(self, w: Value, line: Line) -> Value:
        return sum(weight * (shift(w, k) - shift(w, -k)) for k, weight in enumerate(central_weights(self.order), 1))


class E2(CentralDifference):
    """Second-order central difference."""

    name = "e2"
    order = 2
    reach = 1


class E4(CentralDifference):
    """Fourth-order central difference."""

    name = "e4"
    order = 4
    reach = 2


class E6(CentralDifference):
    """Sixth-order central difference."""

    name = "e6"
    order = 6
    reach = 3


class E8(CentralDifference):
    """Eighth-order central difference."""

    name = "e8"
    order = 8
    reach = 4
