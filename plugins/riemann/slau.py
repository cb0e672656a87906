from igfw.plugin import (
    Flux,
    Gas,
    RiemannSolver,
    State,
    Value,
    conserved,
    maximum,
    minimum,
    pressure_flux,
    sound_speed,
    sqrt,
    where,
)


class Slau2(RiemannSolver):
    """Simple low-dissipation AUSM, for all speeds. It has no constant to tune."""

    name = "slau2"
    citation = "Kitamura and Shima, J. Comput. Phys. 245 (2013) 62"

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        c = 0.5 * (sound_speed(left, gas) + sound_speed(right, gas))
        rho = left.rho + right.rho
        slowness = 1 / c
        speed = sqrt(0.5 * (left.velocity.dot(left.velocity) + right.velocity.dot(right.velocity)))
        towards = left.u * slowness, -right.u * slowness
        parting = minimum(maximum(-towards[0], 0.0), 1.0) * minimum(maximum(-towards[1], 0.0), 1.0)
        mean = (1 - parting) * (left.rho * abs(left.u) + right.rho * abs(right.u)) / rho
        forward = left.rho * (left.u + (mean + parting * abs(left.u)))
        backward = right.rho * (right.u - (mean + parting * abs(right.u)))
        drive = (1 - minimum(speed * slowness, 1.0)) ** 2 * slowness * (right.p - left.p)
        mass = 0.5 * ((forward + backward) - drive)
        from_left, from_right = map(_share_of_pressure, towards)
        p = (left.p + right.p) + (from_left - from_right) * (left.p - right.p)
        p = 0.5 * (p + speed * ((from_left + from_right) - 1) * rho * c)
        upwind = where(mass > 0, left, right)
        carried = conserved(upwind, gas)
        carried = carried.replace(energy=carried.energy + upwind.p)
        return (mass / upwind.rho) * carried + pressure_flux(left.replace(u=0, p=p))


def _share_of_pressure(mach: Value) -> Value:
    """That a side gives, at its Mach number towards the face."""
    mach = minimum(maximum(mach, -1.0), 1.0)
    return 0.25 * (mach + 1) ** 2 * (2 - mach)
