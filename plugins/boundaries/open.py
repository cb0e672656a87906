from igfw.plugin import Boundary, Gas, Profile, State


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

    rho: Profile
    u: Profile = 0
    v: Profile = 0
    w: Profile = 0
    p: Profile

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return edge.replace(rho=self.rho, velocity=(self.u, self.v, self.w), p=self.p)
