from igfw.plugin import DifferenceReconstruction, Steps, Value

from .slopes import Slope, limited_slope


class Muscl(DifferenceReconstruction):
    """Second-order MUSCL with a limited slope."""

    name = "muscl"
    citation = "van Leer, J. Comput. Phys. 32 (1979) 101; Sweby, SIAM J. Numer. Anal. 21 (1984) 995"
    order = 2
    reach = 1

    slope: Slope = "mc"
    """The slope limiter."""

    def rise(self, d: Steps) -> Value:
        return 0.5 * limited_slope(self.slope, d[-1], d[0])
