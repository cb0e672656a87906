import math

from pydantic import Field

from igfw.plugin import Stencil, StencilReconstruction, Value, exp, where


class Thinc(StencilReconstruction):
    """A tanh step fitted inside each cell. It sharpens jumps, and is meant as a candidate for `bvd`."""

    name = "thinc"
    citation = "Sun, Inaba and Xiao, J. Comput. Phys. 322 (2016) 309"
    order, reach = 1, 1

    beta: float = Field(default=1.6, gt=0, le=20)
    """The step's steepness."""

    def face_value(self, w: Stencil) -> Value:
        back, ahead = w[0] - w[-1], w[1] - w[0]
        monotone = back * ahead > 0
        lean = where(monotone, (ahead - back) / (ahead + back), 0.0)
        height = (math.cosh(self.beta) - exp(self.beta * lean)) * (1 / math.sinh(self.beta))
        return w[0] + where(monotone, 0.5 * (back + ahead) * (lean + height), 0.0)
