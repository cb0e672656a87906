from pydantic import Field

from igfw.plugin import Flux, Gas, RiemannSolver, State, Value, conserved, maximum, minimum, pressure_flux, sqrt, where


class AusmPlusUp(RiemannSolver):
    """Advection upstream splitting, with pressure and velocity diffusion for all speeds."""

    name = "ausm+up"
    citation = "Liou, J. Comput. Phys. 214 (2006) 137"

    pressure_diffusion: float = Field(default=0.25, ge=0)
    """Liou's K_p: the strength of the pressure-difference term in the mass flux."""
    velocity_diffusion: float = Field(default=0.75, ge=0)
    """Liou's K_u: the strength of the velocity-difference term in the pressure flux."""
    sigma: float = Field(default=1.0, ge=0)
    """Fades out the pressure diffusion as the Mach number M rises, by the factor max(1 − σM², 0)."""
    beta: float = 1 / 8
    """The coefficient of (M² − 1)² in the polynomials that split the Mach number."""
    reference_mach: float = Field(default=1.0, gt=0)
    """Below 1 it turns on the low-Mach scaling, and the stable time step shrinks in proportion."""

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        left_carried = _carried(left, gas)
        right_carried = _carried(right, gas)
        c = minimum(_face_sound_speed(left, left_carried, gas), _face_sound_speed(right.mirrored(), right_carried, gas))
        slowness = 1 / c
        rho = 0.5 * (left.rho + right.rho)
        left_mach = left.u * slowness
        right_mach = right.u * slowness
        mean_square = 0.5 * (left_mach**2 + right_mach**2)
        cutoff = sqrt(minimum(1.0, maximum(mean_square, self.reference_mach**2)))
        scaling = cutoff * (2 - cutoff)
        alpha = 3 / 16 * (5 * scaling**2 - 4)

        outflow, left_share = self._split(left_mach, alpha)
        inflow, right_share = self._split(-right_mach, alpha)
        drive = maximum(1 - self.sigma * mean_square, 0.0) * (right.p - left.p) * slowness**2 / (scaling * rho)
        mach = (outflow - inflow) - self.pressure_diffusion * drive
        drag = 2 * self.velocity_diffusion * (left_share * right_share) * rho * scaling * c * (right.u - left.u)
        p = left_share * left.p + right_share * right.p - drag
        return c * mach * where(mach > 0, left_carried, right_carried) + pressure_flux(left.replace(u=0, p=p))

    def _split(self, mach: Value, alpha: Value) -> tuple[Value, Value]:
        """The forward parts of the Mach number and of the pressure."""
        parabola = 0.25 * (mach + 1) ** 2
        bump = (mach**2 - 1) ** 2
        subsonic = parabola + self.beta * bump, parabola * (2 - mach) + alpha * mach * bump
        parts: tuple[Value, Value] = where(abs(mach) < 1, subsonic, (maximum(mach, 0.0), where(mach > 0, 1.0, 0.0)))
        return parts


def _carried(state: State, gas: Gas) -> Flux:
    """Mass, momentum and total enthalpy per unit volume."""
    variables = conserved(state, gas)
    return variables.replace(energy=variables.energy + state.p)


def _face_sound_speed(state: State, carried: Flux, gas: Gas) -> Value:
    critical_squared = 2 * (gas.gamma - 1) / (gas.gamma + 1) * carried.energy / state.rho
    return critical_squared / maximum(sqrt(critical_squared), state.u)
