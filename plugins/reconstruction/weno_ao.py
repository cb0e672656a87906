from pydantic import Field

from igfw.plugin import DifferenceReconstruction, Steps, Value, Variables, smoothness_indicators

from .polynomials import roughness
from .upwind import fifth_order_rise
from .weno import WithEpsilon, blend, candidate_rises, guard


class WenoAo(WithEpsilon, DifferenceReconstruction):
    """WENO of adaptive order, AO(5, 3): a quartic in smooth flow, and a weighted mean of three parabolas elsewhere."""

    name = "weno-ao"
    citation = "Balsara, Garain and Shu, J. Comput. Phys. 326 (2016) 780"
    order = 5
    reach = 2

    variables: Variables = "characteristic"
    high: float = Field(default=0.85, gt=0, lt=1)
    """The quartic's linear weight."""
    centred: float = Field(default=0.85, gt=0, lt=1)
    """The central parabola's fraction of the remaining linear weight, 1 − `high`."""
    epsilon: float = Field(default=0.0, ge=0)
    """Added to each smoothness indicator. At 0 the scheme does not depend on units."""

    def rise(self, d: Steps) -> Value:
        side = 0.5 * (1 - self.high) * (1 - self.centred)
        low = (side, (1 - self.high) * self.centred, side)
        rises = candidate_rises(*d)
        whole = roughness(d, -2, 2)
        parts = smoothness_indicators(*d)
        tau = (1 / 3) * sum(abs(whole - beta) for beta in parts)
        pairs = zip((self.high, *low), (whole, *parts), strict=True)
        weights = [linear * (1 + (tau / (beta + guard(self.epsilon, tau))) ** 2) for linear, beta in pairs]
        # With the linear weights, this and the parabolas add up to the quartic.
        rest = (fifth_order_rise(*d) - sum(w * rise for w, rise in zip(low, rises, strict=True))) * (1 / self.high)
        return blend(weights, [rest, *rises])
