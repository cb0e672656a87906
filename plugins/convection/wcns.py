from typing import ClassVar

from pydantic import Field

from igfw.plugin import (
    Convection,
    DifferenceReconstruction,
    Flux,
    Gas,
    Limited,
    Line,
    Scheme,
    State,
    Steps,
    Value,
    checked,
    euler_flux,
    mirrored_at_walls,
    physical_faces,
    shift,
)
from igfw_plugins.reconstruction.weno import blend, guard


class Wcns(Convection):
    """Weighted compact nonlinear scheme: a high-order difference of the `flux` between WENO-interpolated states."""

    name = "wcns"
    citation = "Deng and Zhang, J. Comput. Phys. 165 (2000) 22; Nonomura and Fujii, Comput. Fluids 85 (2013) 8"
    uses = ("flux",)
    order = 5
    reach = 3
    is_unsafe_beside_liquids: ClassVar[bool] = True

    power: float = Field(default=1.0, gt=0)
    """The exponent in the WENO-Z weights. A larger one suppresses non-smooth stencils more strongly."""

    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        faces = _Interpolation(variables="characteristic", power=self.power).states(cells, line, gas)
        faces = mirrored_at_walls(physical_faces(Limited(faces), cells, line) if scheme.face_fallback else faces, line)
        middle = checked(scheme.flux.line_flux, faces, cells, line, gas)
        at_cells = euler_flux(cells, gas)
        # Differences of this are the sixth-order ones that read both the faces and the cells.
        from_faces = (23 / 15) * middle + (1 / 30) * (shift(middle, -1) + shift(middle, 1))
        return from_faces - 0.3 * (at_cells + shift(at_cells, 1))


class _Interpolation(DifferenceReconstruction):
    """It takes the cells' values for points on the curve, where a reconstruction takes them for its means."""

    reach = 2

    power: float

    def rise(self, d: Steps) -> Value:
        far_back, back, ahead, far_ahead = d
        slopes = (1.5 * back - 0.5 * far_back, 0.5 * (back + ahead), 1.5 * ahead - 0.5 * far_ahead)
        curves = list(zip(slopes, (back - far_back, ahead - back, far_ahead - ahead), strict=True))
        betas = [slope**2 + bend**2 for slope, bend in curves]
        tau = abs(betas[0] - betas[2])
        pairs = zip((1 / 16, 10 / 16, 5 / 16), betas, strict=True)
        weights = [linear * (1 + (tau / (beta + guard(0.0, tau))) ** self.power) for linear, beta in pairs]
        return blend(weights, [0.5 * slope + 0.125 * bend for slope, bend in curves])
