from collections.abc import Sequence

from pydantic import Field

from igfw.plugin import DifferenceReconstruction, Plugin, State, Steps, Value, Variables, minimum
from igfw_plugins.support.execution.precision import by_precision

from .polynomials import polynomial_rise, roughness

LINEAR_WEIGHTS = (0.1, 0.6, 0.3)


class WithEpsilon(Plugin):
    """For a scheme whose option `epsilon`, unless it is 0, has the units of its variables, squared."""

    @property
    def depends_on_units(self) -> bool:
        return dict(self)["epsilon"] > 0

    def caution(self, sizes: State) -> str | None:
        epsilon = dict(self)["epsilon"]
        least = min((size for size in sizes if size), default=1)
        if epsilon < 1e-3 * least**2:
            return None
        return (
            f"has epsilon = {epsilon:g}, which is out of scale with variables as small as {least:.3g}, so it may not "
            f"see their jumps. Set its epsilon near {1e-6 * least**2:.0e}, or use other units"
        )


class Weno5(WithEpsilon, DifferenceReconstruction):
    """Fifth-order WENO."""

    name = "weno5"
    citation = "Jiang and Shu, J. Comput. Phys. 126 (1996) 202"
    order = 5
    reach = 2

    variables: Variables = "characteristic"
    epsilon: float = Field(default=1e-6, gt=0)
    """Added to each smoothness indicator, to avoid division by zero. Its units are the variable's, squared."""
    power: float = Field(default=2.0, gt=0)
    """The exponent in the nonlinear weights. A larger one suppresses non-smooth stencils more strongly."""

    def rise(self, d: Steps) -> Value:
        steps = list(d)
        weights = jiang_shu_weights(LINEAR_WEIGHTS, smoothness_indicators(*steps), self.epsilon, self.power)
        return blend(weights, candidate_rises(*steps))


class WenoZ5(WithEpsilon, DifferenceReconstruction):
    """Fifth-order WENO-Z."""

    name = "wenoz5"
    citation = "Borges, Carmona, Costa and Don, J. Comput. Phys. 227 (2008) 3191"
    order = 5
    reach = 2

    variables: Variables = "characteristic"
    epsilon: float = Field(default=0.0, ge=0)
    """Added to each smoothness indicator. At 0 the scheme does not depend on units."""
    power: float = Field(default=1.0, gt=0)
    """The exponent in the nonlinear weights. A larger one suppresses non-smooth stencils more strongly."""

    def rise(self, d: Steps) -> Value:
        steps = list(d)
        betas = smoothness_indicators(*steps)
        return blend(self._weights(LINEAR_WEIGHTS, betas, abs(betas[0] - betas[2])), candidate_rises(*steps))

    def _weights(self, linear: Sequence[float], betas: Sequence[Value], tau: Value) -> list[Value]:
        least = guard(self.epsilon, tau, self.power)
        return [weight * (1 + (tau / (beta + least)) ** self.power) for weight, beta in zip(linear, betas, strict=True)]


class Weno7(WenoZ5):
    """Seventh-order WENO, with Z weights, which keep the order at extrema and need no constant with units."""

    name = "weno7"
    citation = (
        "Balsara and Shu, J. Comput. Phys. 160 (2000) 405; Castro, Costa and Don, J. Comput. Phys. 230 (2011) 1766"
    )
    order = 7
    reach = 3

    power: float = Field(default=2.0, gt=0)

    def rise(self, d: Steps) -> Value:
        betas = [roughness(d, first, first + 3) for first in range(-3, 1)]
        tau = abs(betas[0] + 3 * (betas[1] - betas[2]) - betas[3])
        weights = self._weights((1 / 35, 12 / 35, 18 / 35, 4 / 35), betas, tau)
        return blend(weights, [polynomial_rise(d, first, first + 3) for first in range(-3, 1)])


def guard(epsilon: float, tau: Value, power: float = 1.0) -> Value:
    """What keeps tau over an indicator finite: epsilon, or in its absence a share of tau, which has no units."""
    # In float32 the ratio's power must stay finite too, which an epsilon alone does not see to.
    return by_precision(epsilon or 1e-40 * tau + 1e-300, 10 ** (-24 / max(power, 2)) * tau + (epsilon or 1e-300))


def smoothness_indicators(far_back: Value, back: Value, ahead: Value, far_ahead: Value) -> list[Value]:
    """Return Jiang and Shu's smoothness indicators for the three stencils of WENO5, upwind stencil first.

    The arguments are the four successive differences from `w[-1] - w[-2]` to `w[2] - w[1]`, where `w[0]` is the cell.
    """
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
    if by_precision(False, True):  # the powers of the indicators themselves would leave the range of float32
        least = minimum(*betas) + epsilon
        return [weight * (least / (beta + epsilon)) ** power for weight, beta in zip(linear, betas, strict=True)]
    return [weight / (beta + epsilon) ** power for weight, beta in zip(linear, betas, strict=True)]


def blend(weights: Sequence[Value], values: Sequence[Value]) -> Value:
    return sum(weight * value for weight, value in zip(weights, values, strict=True)) / sum(weights)
