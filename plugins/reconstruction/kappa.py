from typing import Literal

from igfw.plugin import Faces, Gradient, Line, Reconstruction, Value, part, shift

Curvature = Literal["repeated", "hermite", "central"]
PAPER = "Chamarthi, Hoffmann, Nishikawa and Frankel, arXiv:2110.05461"


class Kappa(Reconstruction):
    """Quadratic MUSCL reconstruction with κ = 1/3, unlimited, whose derivatives come from any `gradient`."""

    name = "kappa"
    citation = PAPER

    gradient: Gradient = part("cd4")
    """The operator for the first derivative."""
    curvature: Curvature = "repeated"
    """How the second derivative is found: `gradient` twice, a Hermite formula, or the three-point difference."""

    def reconstruct(self, w: Value, line: Line) -> Faces:
        slope = self.gradient.derivative(w, line)
        bend = (shift(w, 1) - w) - (w - shift(w, -1))
        if self.curvature == "repeated":
            bend = self.gradient.derivative(slope, line)
        elif self.curvature == "hermite":
            bend = 2 * bend - 0.5 * (shift(slope, 1) - shift(slope, -1))
        next_w, next_slope, next_bend = shift((w, slope, bend), 1)
        return Faces(w + 0.5 * slope + (1 / 12) * bend, next_w - 0.5 * next_slope + (1 / 12) * next_bend)

    @property
    def order(self) -> int:
        return min(4, self.gradient.order + 1)

    @property
    def reach(self) -> int:
        slope_reach = 0 if self.gradient.implicit else self.gradient.reach
        return max(1, {"repeated": 2 * slope_reach, "hermite": slope_reach + 1, "central": slope_reach}[self.curvature])

    @property
    def implicit(self) -> bool:
        return self.gradient.implicit

    @property
    def linear(self) -> bool:
        return self.gradient.linear


class IG4(Kappa):
    """The implicit-gradient scheme IG4: the reconstruction `kappa` with the compact derivative `cd4`."""

    name = "ig4"


class IG6(Kappa):
    """The implicit-gradient scheme IG6: the reconstruction `kappa` with the compact derivative `cd6`."""

    name = "ig6"
    gradient: Gradient = part("cd6")


class IG4H(Kappa):
    """IG4 with a Hermite second derivative, which dissipates less."""

    name = "ig4h"
    curvature: Curvature = "hermite"


class Muscl3(Kappa):
    """The unlimited third-order MUSCL scheme. It is the explicit baseline in the paper that introduced IG4."""

    name = "muscl3"
    citation = "van Leer, J. Comput. Phys. 23 (1977) 276"
    gradient: Gradient = part("e2")
    curvature: Curvature = "central"
