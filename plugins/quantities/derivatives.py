from collections.abc import Sequence

from igfw.plugin import Gas, Quantity, State, Value, sqrt


class Vorticity(Quantity):
    """∂v/∂x − ∂u/∂y in two dimensions, and the magnitude of the curl of the velocity in three."""

    name = "vorticity"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        parts = curl(gradients)
        return parts[0] if len(parts) == 1 else sqrt(sum(part**2 for part in parts))


class Divergence(Quantity):
    """The divergence of the velocity."""

    name = "divergence"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return divergence(gradients)


class QCriterion(Quantity):
    """`(|Ω|² − |S|²) / 2`, where Ω and S are the rates of rotation and of strain. It is positive in a vortex."""

    name = "q-criterion"
    citation = "Hunt, Wray and Moin, Center for Turbulence Research report CTR-S88 (1988) 193"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        axes = range(state.dimensions)
        in_plane = sum(gradients[a].velocity[b] * gradients[b].velocity[a] for a in axes for b in axes)
        return -0.5 * (in_plane + sum(strain**2 for strain in _hoops(gradients)))


class Schlieren(Quantity):
    """The magnitude of the density gradient."""

    name = "schlieren"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return sqrt(sum(along.rho**2 for along in gradients))


def curl(gradients: Sequence[State]) -> list[Value]:
    """The vorticity in each plane of two axes."""
    planes = [(a, b) for b in range(len(gradients)) for a in range(b)]
    return [gradients[a].velocity[b] - gradients[b].velocity[a] for a, b in planes]


def divergence(gradients: Sequence[State]) -> Value:
    return sum(along.velocity[axis] for axis, along in enumerate(gradients)) + sum(_hoops(gradients))


def squared_strain(gradients: Sequence[State]) -> Value:
    """S:S, where S is the symmetric part of the velocity's gradient."""
    axes = range(len(gradients))
    in_plane = sum((gradients[a].velocity[b] + gradients[b].velocity[a]) ** 2 for a in axes for b in axes) / 4
    return in_plane + sum(strain**2 for strain in _hoops(gradients))


def _hoops(gradients: Sequence[State]) -> Sequence[Value]:
    return getattr(gradients, "hoop_strains", ())
