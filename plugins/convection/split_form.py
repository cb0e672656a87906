import math

from pydantic import Field

from igfw.plugin import Convection, Flux, Gas, Line, RiemannSolver, Scheme, State, checked, part, shift
from igfw_plugins.gradients.explicit import central_weights


class SplitForm(Convection):
    """Central differences of any even order, built from a symmetric two-point flux. It has no dissipation."""

    name = "split-form"
    citation = "Pirozzoli, J. Comput. Phys. 229 (2010) 7180"
    uses = ()
    central = True

    form: RiemannSolver = part("keep")
    """The two-point flux: keep, kennedy-gruber, ranocha, or any other symmetric one."""
    order: int = Field(default=6, ge=2, le=12, multiple_of=2)
    """The order of accuracy: an even number from 2 to 12."""

    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        terms = []
        for distance, weight in enumerate(central_weights(self.order), 1):
            between = checked(self.form.flux, cells, shift(cells, distance), gas)
            terms.append(2 * weight * sum((shift(between, -k) for k in range(1, distance)), between))
        return sum(terms[1:], terms[0])

    @property
    def reach(self) -> int:
        return self.order // 2 - 1

    def check(self, scheme: Scheme) -> str | None:
        one = State((1.0, 0.3, -0.2, 1.1))
        other = State((0.7, 0.1, 0.4, 0.6))
        gas = Gas()
        pairs = zip(checked(self.form.flux, one, other, gas), checked(self.form.flux, other, one, gas), strict=True)
        if all(math.isclose(a, b, rel_tol=1e-10) for a, b in pairs):
            return None
        return f"needs a form that treats its two states alike, such as keep, and {self.form.name!r} does not"
