from __future__ import annotations

import math

from pydantic import Field

from igfw.plugin import (
    Conserved,
    Faces,
    Flux,
    Gas,
    Line,
    RiemannSolver,
    RoeWaves,
    State,
    Value,
    Vector,
    conserved,
    euler_flux,
    has_gas_waves,
    is_real_gas,
    maximum,
    minimum,
    outer_speeds,
    pressure_flux,
    rarely,
    roe_average,
    scales,
    shift,
    sin,
    sound_speed,
    where,
)
from igfw_plugins.physics.equations.fluids import differ_in_stiffness, with_volume_parts
from igfw_plugins.support.execution.precision import by_precision

from .exact import Exact
from .rusanov import Rusanov


class Hll(RiemannSolver):
    """The two-wave HLL solver, which smears contacts. In a gas it uses Einfeldt's wave speeds.

    For other equations it uses the lowest and the highest wave speed of the two states.
    """

    name = "hll"
    citation = "Harten, Lax and van Leer, SIAM Rev. 25 (1983) 35; Einfeldt, SIAM J. Numer. Anal. 25 (1988) 294"

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        if not has_gas_waves(gas):
            speeds = *outer_speeds(left, gas), *outer_speeds(right, gas)
            # Where no wave moves, a token speed to each side gives the mean of the two fluxes.
            token = by_precision(1e-100, 1e-18)
            slow, fast = minimum(*speeds, -token), maximum(*speeds, token)
        else:
            slow, fast, _ = fan_speeds(left, right, gas)
            slow, fast = minimum(slow, 0.0), maximum(fast, 0.0)
        jump = conserved(right, gas) - conserved(left, gas)
        return (fast * euler_flux(left, gas) - slow * euler_flux(right, gas) + slow * fast * jump) / (fast - slow)


class Hllem(RiemannSolver):
    """HLL with the contact and shear waves of Roe's linearisation restored, so that they stay sharp."""

    name = "hllem"
    citation = "Einfeldt, Munz, Roe and Sjögreen, J. Comput. Phys. 92 (1991) 273"

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        slow, fast, _ = fan_speeds(left, right, gas)
        slow, fast = minimum(slow, 0.0), maximum(fast, 0.0)
        waves = RoeWaves(left, right, gas)
        mean = roe_average(left, right, gas)
        jump = conserved(right, gas) - conserved(left, gas)
        _, *carried, _ = waves.split(jump)
        jump -= mean.sound_speed / (mean.sound_speed + abs(mean.u)) * waves.join(Vector((0, *carried, 0)))
        return (fast * euler_flux(left, gas) - slow * euler_flux(right, gas) + slow * fast * jump) / (fast - slow)


class Hllc(RiemannSolver):
    """HLL with the contact wave restored, using Einfeldt's and Batten's wave speeds."""

    name = "hllc"
    citation = "Toro, Spruce and Speares, Shock Waves 4 (1994) 25; Batten et al., SIAM J. Sci. Comput. 18 (1997) 1553"

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        slow, fast, contact = fan_speeds(left, right, gas)
        upwind, wave = where(contact >= 0, (left, slow), (right, fast))
        # In supersonic flow, a contact that moves with the gas leaves the upwind state as it is.
        speed = where(slow * fast < 0, contact, upwind.u)
        star = upwind.replace(u=speed, p=upwind.p + upwind.rho * (wave - upwind.u) * (speed - upwind.u))
        return speed * (conserved(upwind, gas) + jump_across(wave, speed, upwind, gas)) + pressure_flux(star)


class HllcHll(Hllc):
    """HLLC, switching to HLL in and beside strong shocks, where HLLC causes odd-even decoupling and ripples."""

    name = "hllc-hll"
    citation = "After Quirk, Int. J. Numer. Methods Fluids 18 (1994) 555"
    line_reach = 2

    compression: float = Field(default=0.2, gt=0)
    """HLL is used where a transverse velocity falls by this fraction of the sound speed over one cell."""
    slow: float = Field(default=0.3, ge=0)
    """A strong shock that moves along the line at less than this Mach number gets the first-order Rusanov flux."""
    aligned: bool = False
    """Whether `slow` applies only to shocks nearly parallel to the face, as oblique ones seem slower than they are."""
    exact_above: float | None = Field(default=None, gt=0)
    """Away from strong shocks, use the exact solver where the pressure jumps by over this fraction of its mean."""

    def line_flux(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Flux:
        c = sound_speed(cells, gas)
        mass_flux = cells.rho * cells.u
        before, after = (shift(cells, k) for k in (-2, 3))
        fastest = maximum(shift(c, -2), shift(c, 3))
        is_shocked = before.u - after.u > 0.5 * fastest
        moved = abs(shift(mass_flux, 3) - shift(mass_flux, -2))  # the shock's speed, times its jump in density
        is_slow = is_shocked & (moved < self.slow * fastest * abs(after.rho - before.rho))
        if self.aligned:  # the velocity jumps along the shock's normal
            normal, *others = after.velocity - before.velocity
            is_slow &= 4 * sum(part**2 for part in others) < normal**2
        for k, (slope, spacing) in enumerate(zip(line.across, line.sideways, strict=True), 1):
            is_across = -slope[k] * spacing > self.compression * c
            is_shocked |= is_across | shift(is_across, 1)
        # Only a profile that is a few cells wide keeps its shape as it creeps from one cell to the next.
        careful = where(is_slow, Rusanov().flux(cells, shift(cells, 1), gas), Hll().flux(faces.left, faces.right, gas))
        usual = self.flux(faces.left, faces.right, gas)
        if self.exact_above and not is_real_gas(gas):
            size = scales(faces.left, gas).p + scales(faces.right, gas).p
            is_strong = abs(faces.left.p - faces.right.p) > 0.5 * self.exact_above * size
            usual = rarely(is_strong & ~is_shocked, Exact().flux(faces.left, faces.right, gas), usual)
        flux: Flux = rarely(is_shocked, careful, usual)
        return flux


class HllcLm(RiemannSolver):
    """HLLC with less acoustic dissipation at low Mach number, which cures the carbuncle."""

    name = "hllc-lm"
    citation = "Fleischmann, Adami and Adams, J. Comput. Phys. 423 (2020) 109762"

    mach_limit: float = Field(default=0.1, gt=0)
    """Above this normal Mach number the flux is HLLC's."""

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        slow, fast, contact = fan_speeds(left, right, gas)
        mach = maximum(abs(left.u) / sound_speed(left, gas), abs(right.u) / sound_speed(right, gas))
        damping = sin(math.pi / 2 * minimum(1.0, mach * (1 / self.mach_limit)))
        to_left = jump_across(slow, contact, left, gas)
        to_right = jump_across(fast, contact, right, gas)
        at_contact = (conserved(right, gas) + to_right) - (conserved(left, gas) + to_left)
        dissipation = abs(contact) * at_contact - damping * (slow * to_left + fast * to_right)
        left_flux = euler_flux(left, gas)
        right_flux = euler_flux(right, gas)
        return where(slow >= 0, left_flux, where(fast <= 0, right_flux, 0.5 * (left_flux + right_flux - dissipation)))


def fan_speeds(left: State, right: State, gas: Gas) -> tuple[Value, Value, Value]:
    """The speeds of the slowest wave, the fastest wave and the contact."""
    mean = roe_average(left, right, gas)
    slow = minimum(left.u - sound_speed(left, gas), mean.u - mean.sound_speed)
    fast = maximum(right.u + sound_speed(right, gas), mean.u + mean.sound_speed)
    into_left = left.rho * (slow - left.u)
    into_right = right.rho * (fast - right.u)
    return slow, fast, ((right.p - left.p) + (into_left * left.u - into_right * right.u)) / (into_left - into_right)


def jump_across(wave: Value, contact: Value, state: State, gas: Gas) -> Conserved:
    """The conserved variables between an outer wave and the contact, less those of `state`, which lies outside."""
    squeeze = (contact - state.u) / (wave - contact)
    push = pressure_flux(state.replace(u=contact, p=state.rho * (wave - state.u)))
    inside = conserved(state, gas)
    jump = squeeze * (inside.replace(energy=inside.energy + state.p) + push)
    if not differ_in_stiffness(fluids := state.variable_layout.fluids):
        return jump
    # Their relaxation takes a cell's compression from the flux of volume, which must then be the contact's own speed.
    return with_volume_parts(jump, [0.0] * len(fluids), whole=0.0)
