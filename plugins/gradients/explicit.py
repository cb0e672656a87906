from typing import ClassVar

from igfw.plugin import Gradient, Line, Value, shift


class Central(Gradient):
    citation = "Fornberg, Math. Comp. 51 (1988) 699"
    weights: ClassVar[tuple[float, ...]]

    def derivative(self, w: Value, line: Line) -> Value:
        return sum(weight * (shift(w, k) - shift(w, -k)) for k, weight in enumerate(self.weights, 1))


class E2(Central):
    """Second-order central difference."""

    name = "e2"
    order, reach = 2, 1
    weights = (1 / 2,)


class E4(Central):
    """Fourth-order central difference."""

    name = "e4"
    order, reach = 4, 2
    weights = (2 / 3, -1 / 12)


class E6(Central):
    """Sixth-order central difference."""

    name = "e6"
    order, reach = 6, 3
    weights = (3 / 4, -3 / 20, 1 / 60)
