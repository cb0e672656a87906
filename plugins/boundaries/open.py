from igfw.plugin import Boundary, Gas, Profile, Profiles, State, exact_riemann, mixed


class Periodic(Boundary):
    """The line closes on itself. Both ends of the axis must have it."""

    name = "periodic"
    periodic = True

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return mirror


class Outflow(Boundary):
    """Zero gradient: the ghost cells repeat the cell at the edge."""

    name = "outflow"

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return edge


class Fixed(Boundary):
    """A given state, evaluated at the ghost cells at each stage's time."""

    name = "fixed"

    rho: Profiles
    u: Profile = 0
    v: Profile = 0
    w: Profile = 0
    p: Profile
    alpha: Profiles | None = None
    """The volume fractions. By default, those of the cell at the edge."""
    scalars: Profiles | None = None
    """Values for some of the scalars. The others have those of the cell at the edge."""

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return mixed(edge, self.rho, self.alpha).replace(velocity=(self.u, self.v, self.w), p=self.p)


class FarField(Fixed):
    """Lets waves leave into a given state, at any Mach number and in either direction."""

    name = "far-field"

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return exact_riemann(super().ghost(mirror, edge, gas), edge, gas)
