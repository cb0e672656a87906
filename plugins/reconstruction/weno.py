from collections.abc import Sequence

from pydantic import Field

from igfw.plugin import Stencil, StencilReconstruction, Value, Variables

from .upwind import differences

LINEAR_WEIGHTS = (0.1, 0.6, 0.3)


class Weno5(StencilReconstruction):
    """Fifth-order WENO."""

    name = "weno5"
    citation = "Jiang and Shu, J. Comput. Phys. 126 (1996) 202"
    order, reach = 5, 2

    variables: Variables = "characteristic"
    epsilon: float = Field(default=1e-6, gt=0)
    """Added to each smoothness indicator. It has the variable's units, squared."""
    power: float = Field(default=2.0, gt=0)

    def face_value(self, w: Stencil) -> Value:
        steps = differences(w)
        weights = jiang_shu_weights(LINEAR_WEIGHTS, smoothness(*steps), self.epsilon, self.power)
        return w[0] + blend(weights, candidate_rises(*steps))


class WenoZ5(StencilReconstruction):
    """Fifth-order WENO-Z."""

    name = "wenoz5"
    citation = "Borges, Carmona, Costa and Don, J. Comput. Phys. 227 (2008) 3191"
    order, reach = 5, 2

    variables: Variables = "characteristic"
    epsilon: float = Field(default=1e-40, gt=0)
    """Added to each smoothness indicator."""
    power: float = Field(default=1.0, gt=0)

    def face_value(self, w: Stencil) -> Value:
        steps = differences(w)
        betas = smoothness(*steps)
        tau = abs(betas[0] - betas[2])
        weights = [
            linear * (1 + (tau / (beta + self.epsilon)) ** self.power)
            for linear, beta in zip(LINEAR_WEIGHTS, betas, strict=True)
        ]
        return w[0] + blend(weights, candidate_rises(*steps))


def smoothness(far_back: Value, back: Value, ahead: Value, far_ahead: Value) -> list[Value]:
    """Jiang and Shu's indicators of the three parabolas, from upwind to downwind."""
    slopes = (3 * back - far_back, back + ahead, 3 * ahead - far_ahead)
    bends = (back - far_back, ahead - back, far_ahead - ahead)
    return [0.25 * slope**2 + (13 / 12) * bend**2 for slope, bend in zip(slopes, bends, strict=True)]


def candidate_rises(far_back: Value, back: Value, ahead: Value, far_ahead: Value) -> list[Value]:
    """Each parabola's face value, less the cell's value."""
    return [
        (5 / 6) * back - (1 / 3) * far_back,
        (1 / 6) * back + (1 / 3) * ahead,
        (2 / 3) * ahead - (1 / 6) * far_ahead,
    ]


def jiang_shu_weights(linear: Sequence[float], betas: Sequence[Value], epsilon: float, power: float) -> list[Value]:
    return [weight / (beta + epsilon) ** power for weight, beta in zip(linear, betas, strict=True)]


def blend(weights: Sequence[Value], values: Sequence[Value]) -> Value:
    return sum(weight * value for weight, value in zip(weights, values, strict=True)) / sum(weights)
