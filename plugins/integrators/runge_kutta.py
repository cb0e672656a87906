from igfw.plugin import Change, Integrator, Value

SHU_OSHER = "Shu and Osher, J. Comput. Phys. 77 (1988) 439"


class Euler(Integrator):
    """Forward Euler. It is for schemes that have their own half-step predictor, such as `muscl-hancock`."""

    name = "euler"

    def step(self, u: Value, change: Change) -> Value:
        return u + change(u)


class Rk2(Integrator):
    """Second-order strong-stability-preserving Runge-Kutta."""

    name = "rk2"
    citation = SHU_OSHER
    order = 2

    def step(self, u: Value, change: Change) -> Value:
        u1 = u + change(u)
        return (u + u1 + change(u1)) / 2


class Rk3(Integrator):
    """Third-order strong-stability-preserving Runge-Kutta."""

    name = "rk3"
    citation = SHU_OSHER
    order = 3

    def step(self, u: Value, change: Change) -> Value:
        u1 = u + change(u)
        u2 = (3 * u + u1 + change(u1)) / 4
        return (u + 2 * (u2 + change(u2))) / 3


class Rk4(Integrator):
    """The classical fourth-order Runge-Kutta method."""

    name = "rk4"
    citation = "Kutta, Z. Math. Phys. 46 (1901) 435"
    order = 4

    def step(self, u: Value, change: Change) -> Value:
        k1 = change(u)
        k2 = change(u + k1 / 2)
        k3 = change(u + k2 / 2)
        return u + (k1 + 2 * k2 + 2 * k3 + change(u + k3)) / 6


class Ssprk54(Integrator):
    """Five-stage, fourth-order strong-stability-preserving Runge-Kutta."""

    name = "ssprk54"
    citation = "Spiteri and Ruuth, SIAM J. Numer. Anal. 40 (2002) 469"
    order = 4

    def step(self, u: Value, change: Change) -> Value:
        u1 = u + 0.391752226571890 * change(u)
        u2 = 0.444370493651235 * u + 0.555629506348765 * u1 + 0.368410593050371 * change(u1)
        u3 = 0.620101851488403 * u + 0.379898148511597 * u2 + 0.251891774271694 * change(u2)
        k3 = change(u3)
        u4 = 0.178079954393132 * u + 0.821920045606868 * u3 + 0.544974750228521 * k3
        mean = 0.517231671970585 * u2 + 0.096059710526147 * u3 + 0.386708617503268 * u4
        return mean + 0.063692468666290 * k3 + 0.226007483236906 * change(u4)


class Lsrk54(Integrator):
    """Five-stage, fourth-order Runge-Kutta in Williamson's low-storage form."""

    name = "lsrk54"
    citation = "Carpenter and Kennedy, NASA TM-109112 (1994)"
    order = 4

    def step(self, u: Value, change: Change) -> Value:
        memory: Value = 0.0
        for kept, weight in (
            (0, 1432997174477 / 9575080441755),
            (-567301805773 / 1357537059087, 5161836677717 / 13612068292357),
            (-2404267990393 / 2016746695238, 1720146321549 / 2090206949498),
            (-3550918686646 / 2091501179385, 3134564353537 / 4481467310338),
            (-1275806237668 / 842570457699, 2277821191437 / 14882151754819),
        ):
            memory = kept * memory + change(u)
            u = u + weight * memory
        return u
