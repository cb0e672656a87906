import math

from pydantic import Field

from igfw.plugin import DifferenceReconstruction, Steps, Value, exp, where


class Thinc(DifferenceReconstruction):
    """Fits a tanh profile inside each cell. It sharpens discontinuities, and is meant as a candidate for `bvd`."""

    name = "thinc"
    citation = "Sun, Inaba and Xiao, J. Comput. Phys. 322 (2016) 309"
    order = 1
    reach = 1

    beta: float = Field(default=1.6, gt=0, le=20)
    """The steepness of the tanh profile."""

    def rise(self, d: Steps) -> Value:
        return thinc_rise(d[-1], d[0], self.beta)


def thinc_rise(back: Value, ahead: Value, beta: float) -> Value:
    """The face value less the cell's."""
    monotone = back * ahead > 0
    lean = where(monotone, (ahead - back) / (ahead + back), 0.0)
    height = (math.cosh(beta) - exp(beta * lean)) * (1 / math.sinh(beta))
    return where(monotone, 0.5 * (back + ahead) * (lean + height), 0.0)
