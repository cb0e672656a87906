"""The built-in equations other than Euler's."""

from __future__ import annotations

from pydantic import Field

from igfw import Case
from igfw.internals import Parts
from igfw.plugin import Condition, Equations, Value, Vector, iterate, maximum, minimum, sqrt, where
from igfw_plugins.support.execution.precision import by_precision


class Advection(Equations):
    """Linear advection of one variable, q, at a constant velocity."""

    name = "advection"
    variables = ("q",)

    velocity: tuple[float, ...] = Field(default=(1.0,), min_length=1, max_length=3)
    """The components along x, y and z. Any that is left out is 0."""

    def flux(self, w: Vector) -> Parts:
        return (self.speeds(w)[0] * w[0],)

    def speeds(self, w: Vector) -> Parts:
        return ((*self.velocity, 0.0, 0.0)[self.axis],) * 2

    def riemann(self, left: Vector, right: Vector, speed: Value) -> Parts:
        return (where(speed < self.speeds(left)[0], left[0], right[0]),)

    def check_case(self, case: Case) -> str | None:
        return (
            "has a velocity along an axis that the grid lacks" if any(self.velocity[case.grid.dimensions :]) else None
        )


class Burgers(Equations):
    """Burgers's equation without viscosity, whose flux is q² / 2 along every axis."""

    name = "burgers"
    variables = ("q",)

    def flux(self, w: Vector) -> Parts:
        return (0.5 * w[0] ** 2,)

    def speeds(self, w: Vector) -> Parts:
        return w[0], w[0]

    def riemann(self, left: Vector, right: Vector, speed: Value) -> Parts:
        (before,) = left
        (after,) = right
        shock = where(speed < 0.5 * (before + after), before, after)
        return (where(before > after, shock, minimum(maximum(speed, before), after)),)


class ShallowWater(Equations):
    """The shallow-water equations for the depth h and the velocity (u, v), on a flat bed that must stay wet."""

    name = "shallow-water"
    variables = ("h", "u", "v")
    vectors = (("u", "v"),)
    conserved_names = ("h", "hu", "hv")

    gravity: float = Field(default=9.81, gt=0)
    """The acceleration due to gravity."""

    def conserved(self, w: Vector) -> Parts:
        h, u, v = w
        return h, h * u, h * v

    def primitive(self, q: Vector) -> Parts:
        h, hu, hv = q
        return h, hu / h, hv / h

    def flux(self, w: Vector) -> Parts:
        h, u, v = w
        return h * u, h * u * u + 0.5 * self.gravity * h * h, h * u * v

    def speeds(self, w: Vector) -> Parts:
        c = sqrt(self.gravity * w[0])
        return w[1] - c, w[1] + c

    def is_physical(self, w: Vector) -> Condition:
        return w[0] > 0

    def scales(self, w: Vector) -> Parts:
        return w[0], *[sqrt(self.gravity * w[0])] * 2

    def waves(self, w: Vector) -> list[tuple[Value, Parts, Parts]]:
        h, u, _ = w
        c = sqrt(self.gravity * h)
        return [
            (u - c, (0.5 / h, -0.5 / c, 0), (h, -c, 0)),
            (u, (0, 0, 1), (0, 0, 1)),
            (u + c, (0.5 / h, 0.5 / c, 0), (h, c, 0)),
        ]

    def riemann(self, left: Vector, right: Vector, speed: Value) -> Parts:
        """In terms of c = sqrt(g h). Where the two sides part so fast that the bed runs dry, h is 0."""
        left_c, right_c = (sqrt(self.gravity * side[0]) for side in (left, right))
        parting = right[1] - left[1]

        def newton(c: Value) -> tuple[Value, Condition]:
            left_drop, left_slope = _wave_curve(c, left_c)
            right_drop, right_slope = _wave_curve(c, right_c)
            step = (left_drop + right_drop + parting) / (left_slope + right_slope)
            return maximum(c - step, 0.0), (abs(step) <= by_precision(1e-9, 1e-4) * c) | (c <= 0)

        # This is the answer when both waves are fans. The curves are convex, so Newton's method falls to any other.
        c = iterate(newton, maximum(0.5 * (left_c + right_c) - 0.25 * parting, 0.0), limit=100)
        left_u = left[1] - _wave_curve(c, left_c)[0]
        right_u = right[1] + _wave_curve(c, right_c)[0]
        from_left = speed <= 0.5 * (left_u + right_u)
        sign = where(from_left, 1.0, -1.0)  # the right side is the mirror image of a left one
        ahead, u, v, behind = where(
            from_left, (left_c, left[1], left[2], left_u), (right_c, -right[1], right[2], -right_u)
        )
        shock = u - c * sqrt(0.5 * (c**2 + ahead**2)) / ahead
        fan = minimum(maximum((u + 2 * ahead - sign * speed) * (1 / 3), c), ahead)
        shocked = where(sign * speed < shock, (ahead, u), (c, behind))
        c, u = where(c > ahead, shocked, (fan, u + 2 * (ahead - fan)))
        return c**2 / self.gravity, sign * u, v


def _wave_curve(c: Value, ahead: Value) -> tuple[Value, Value]:
    """By how much a wave that takes sqrt(g h) from `ahead` to `c` slows the water, and the slope of that in c."""
    deep = maximum(c, ahead)
    root = sqrt(0.5 * (1 / deep**2 + 1 / ahead**2))
    shock = (deep**2 - ahead**2) * root, 2 * deep * root - (deep**2 - ahead**2) / (2 * root * deep**3)
    drop, slope = where(c > ahead, shock, (2 * (c - ahead), 2.0))
    return drop, slope
