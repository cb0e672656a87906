from pydantic import Field

from igfw.plugin import (
    DifferenceReconstruction,
    Faces,
    Steps,
    Value,
    Variables,
    maximum,
    minimum,
    rarely,
    where,
)

from .upwind import fifth_order_rise


class MP5(DifferenceReconstruction):
    """The fifth-order monotonicity-preserving scheme."""

    name = "mp5"
    citation = "Suresh and Huynh, J. Comput. Phys. 136 (1997) 83"
    order = 5
    reach = 2

    variables: Variables = "characteristic"
    test_factor: float = Field(default=7.0, gt=0)
    """The α in the test of whether a face value needs limiting. A larger one lets steeper profiles pass."""
    limit_factor: float = Field(default=4.0, gt=0)
    """The α in the upper-limit bound, which is applied to a face value that fails that test."""

    def rise(self, d: Steps) -> Value:
        return self.rises(d).left

    def rises(self, d: Steps) -> Faces:
        sides = d, d.reversed()
        plain = Faces(*(fifth_order_rise(*side) for side in sides))
        doubts = [self._doubt(rise, side) for rise, side in zip(plain, sides, strict=True)]
        limited = Faces(
            *(
                where(doubt > 0, self._limited(rise, side), rise)
                for doubt, rise, side in zip(doubts, plain, sides, strict=True)
            )
        )
        chosen: Faces = rarely(maximum(*doubts) > 0, limited, plain)
        return chosen

    def _doubt(self, rise: Value, d: Steps) -> Value:
        """Positive unless the rise lies between 0 and both the step ahead and a multiple of the one behind."""
        return maximum(rise * (rise - d[0]), rise * (rise - self.test_factor * d[-1]))

    def _limited(self, rise: Value, d: Steps) -> Value:
        bend = d[0] - d[-1]
        bends = _face_bend(bend, d[-1] - d[-2]), _face_bend(bend, d[1] - d[0])
        return monotone(rise, d[-1], d[0], bends, self.limit_factor)


def monotone(rise: Value, back: Value, ahead: Value, bends: tuple[Value, Value], factor: float) -> Value:
    """The rise, held within Suresh and Huynh's bounds. `bends` are the curvatures at the faces behind and ahead."""
    median = 0.5 * (ahead - bends[1])
    upper = factor * back
    curved = 0.5 * back + (4 / 3) * bends[0]
    low = minimum(maximum(minimum(ahead, median), minimum(upper, curved)), 0.0)
    high = maximum(minimum(maximum(ahead, median), maximum(upper, curved)), 0.0)
    return minimum(maximum(rise, low), high)


def _face_bend(a: Value, b: Value) -> Value:
    """minmod(4a - b, 4b - a, a, b), which needs only the lesser and the greater of the two."""
    least = minimum(a, b)
    most = maximum(a, b)
    return maximum(minimum(least, 4 * least - most), minimum(maximum(most, 4 * most - least), 0.0))
