from igfw.plugin import DifferenceReconstruction, Stencil, StencilReconstruction, Steps, Value


class FirstOrder(StencilReconstruction):
    """Piecewise-constant reconstruction: the state on each side of a face is that of the cell on that side."""

    name = "first-order"
    citation = "Godunov, Mat. Sbornik 47 (1959) 271"
    order = 1
    reach = 0
    linear = True

    def face_value(self, w: Stencil) -> Value:
        return w[0]


class Upwind5(DifferenceReconstruction):
    """The linear fifth-order upwind scheme, which MP5 and the WENO schemes become in smooth flow."""

    name = "upwind5"
    citation = "Shu, ICASE Report 97-65 (1997)"
    order = 5
    reach = 2
    linear = True

    def rise(self, d: Steps) -> Value:
        return fifth_order_rise(*d)


def fifth_order_rise(far_back: Value, back: Value, ahead: Value, far_ahead: Value) -> Value:
    """The face value less the cell's."""
    return (11 / 60) * back + (24 / 60) * ahead - (2 / 60) * far_back - (3 / 60) * far_ahead
