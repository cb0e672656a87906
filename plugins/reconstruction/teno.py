import math
from abc import abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from pydantic import Field

from igfw.plugin import (
    DifferenceReconstruction,
    Faces,
    State,
    Steps,
    System,
    Value,
    Variables,
    Vector,
    exp,
    floor,
    maximum,
    minimum,
    rarely,
    where,
)
from igfw_plugins.support.execution.precision import by_precision

from .polynomials import polynomial_rise, roughness
from .upwind import fifth_order_rise
from .weno import LINEAR_WEIGHTS, WithEpsilon, blend, candidate_rises, guard, smoothness_indicators


class Stencils(NamedTuple):
    weights: Sequence[float]
    rises: Sequence[Value]
    betas: Sequence[Value]
    tau: Value
    whole: Value
    """The rise when all are kept."""
    cutoff: Value | None = None
    """Where it is not the option of that name, which is then its greatest value."""


class Teno(WithEpsilon, DifferenceReconstruction):
    """Targeted ENO: each stencil either keeps its linear weight or is dropped."""

    citation = "Fu, Hu and Adams, J. Comput. Phys. 305 (2016) 333"

    variables: Variables = "characteristic"
    system: System = "conservative"
    cutoff: float = Field(default=1e-5, gt=0, lt=0.25)
    """The cut-off C_T. A stencil is dropped if its normalised smoothness measure is below this."""
    power: float = Field(default=6.0, gt=0)
    """The exponent q of the smoothness measure. A larger one separates smooth and non-smooth stencils more."""
    epsilon: float = Field(default=0.0, ge=0)
    """Added to each smoothness indicator. At 0 the scheme does not depend on units."""

    @abstractmethod
    def stencils(self, d: Steps) -> Stencils: ...

    def rise(self, d: Steps) -> Value:
        return self.rises(d).left

    def rises(self, d: Steps) -> Faces:
        sides = self.stencils(d), self.stencils(d.reversed())
        # While every base is below this bound no stencil can be dropped, and the divisions are not needed.
        bound = (len(sides[0].weights) * self.cutoff) ** (-1 / self.power)
        doubts = [side.tau > (bound - 1) * (minimum(*side.betas) + self.epsilon) for side in sides]
        smooth = Faces(*(side.whole for side in sides))
        chosen = rarely(doubts[0] | doubts[1], Faces(*map(where, doubts, map(self._select, sides), smooth)), smooth)
        steps = [abs(d[k]) for k in range(-self.reach, self.reach + 1)]
        rises: Faces = rarely(sum(steps) != 0, chosen, Faces(0.0, 0.0))
        return rises

    def _select(self, stencils: Stencils) -> Value:
        bases = [1 + stencils.tau / (beta + guard(self.epsilon, stencils.tau)) for beta in stencils.betas]
        if self.epsilon or self.power > by_precision(7, 2):  # otherwise the guard keeps the power from overflowing
            bases = list(Vector(bases) / maximum(*bases))
        measures = [base**self.power for base in bases]
        least = (self.cutoff if stencils.cutoff is None else stencils.cutoff) * sum(measures)
        kept = [where(m < least, 0.0, weight) for m, weight in zip(measures, stencils.weights, strict=True)]
        return blend(kept, stencils.rises)


class Teno5(Teno):
    """Fifth-order targeted ENO."""

    name = "teno5"
    order = 5
    reach = 2

    def stencils(self, d: Steps) -> Stencils:
        betas = smoothness_indicators(*d)
        return Stencils(LINEAR_WEIGHTS, candidate_rises(*d), betas, abs(betas[0] - betas[2]), fifth_order_rise(*d))


class Teno5A(Teno5):
    """`teno5` with an adaptive cut-off, which is lower in smooth flow so that short waves are damped less."""

    name = "teno5-a"
    citation = "Fu, Hu and Adams, AIAA J. 57 (2019) 1143"

    decades: float = Field(default=5.0, ge=0, le=20)
    """The cut-off is `cutoff` at a discontinuity, and this many powers of ten lower in smooth flow."""
    threshold: float = Field(default=0.24, gt=0, lt=1)
    """Flow is fully smooth where successive differences a and b have `2|ab| / (a² + b²)` above this."""
    noise: float = Field(default=1e-3, ge=0)
    """Differences well below this count as smooth. It has the variable's units."""

    def stencils(self, d: Steps) -> Stencils:
        least = 0.9 * self.threshold / (1 - 0.9 * self.threshold) * self.noise**2 + 1e-300
        likeness = minimum(*((abs(2 * a * b) + least) / (a * a + b * b + least) for a, b in pairwise(d)))
        share = minimum(likeness * (1 / self.threshold), 1.0)
        fall = floor(self.decades * share**4 * (5 - 4 * share))
        return super().stencils(d)._replace(cutoff=self.cutoff * exp(-math.log(10) * fall))

    def caution(self, sizes: State) -> str | None:
        if self.noise < 0.03 * (least := min((size for size in sizes if size), default=1)):
            return super().caution(sizes)
        return (
            f"has noise = {self.noise:g}, which is out of scale with variables as small as {least:.3g}, so it may "
            f"ring at their jumps. Set its noise near {1e-3 * least:.0e}, or use other units"
        )

    @property
    def depends_on_units(self) -> bool:
        return self.noise > 0 or self.epsilon > 0


class Teno6(Teno):
    """Sixth-order targeted ENO, which is central in smooth flow."""

    name = "teno6"
    order = 6
    reach = 2

    cutoff: float = Field(default=1e-7, gt=0, lt=0.25)

    def stencils(self, d: Steps) -> Stencils:
        rises = [*candidate_rises(*d), polynomial_rise(d, 0, 3)]
        betas = [*smoothness_indicators(*d), roughness(d, 0, 3)]
        tau = abs(roughness(d, -2, 3) - (1 / 6) * (betas[0] + 4 * betas[1] + betas[2]))
        return Stencils((0.05, 0.45, 0.3, 0.2), rises, betas, tau, polynomial_rise(d, -2, 3))


class Teno8(Teno):
    """Eighth-order targeted ENO, which is central in smooth flow."""

    name = "teno8"
    order = 8
    reach = 3

    cutoff: float = Field(default=1e-7, gt=0, lt=1 / 6)

    def stencils(self, d: Steps) -> Stencils:
        stencils = ((-2, 0), (-1, 1), (0, 2), (0, 3), (-3, 0), (0, 4))
        betas = [*smoothness_indicators(*list(d)[1:-1]), *(roughness(d, *stencil) for stencil in stencils[3:])]
        tau = abs(roughness(d, -3, 4) - (1 / 6) * (betas[0] + 4 * betas[1] + betas[2]))
        linear = [weight / 70 for weight in (4, 30, 18, 12, 1, 5)]
        return Stencils(linear, [polynomial_rise(d, *s) for s in stencils], betas, tau, polynomial_rise(d, -3, 4))
