"""Tells where a gas's flow is smooth, swirling, shocked or cold.

docs/explanation/default-scheme.md gives the formulas.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import Field

from igfw.plugin import (
    Condition,
    Faces,
    Gas,
    Line,
    Sensor,
    State,
    Value,
    Vector,
    maximum,
    minimum,
    rarely,
    scales,
    shift,
    sound_speed,
    sqrt,
    viscosity,
    where,
)
from igfw_plugins.physics.equations.fluids import differ_in_stiffness
from igfw_plugins.support.execution.precision import by_precision

MONOTONE_SLACK = 1.2
"""A profile counts as monotone if its steps add up to no more than this many times its net change."""
SWIRL_RAMP = 0.4
"""The swirl is whole where the dilatation's share is this far below `eddy_dilatation`."""
FAINTEST_EDDY = 1e-4
"""The least vorticity that counts, over c / h. If noise counted, the switching would feed it."""
STALL_MACH = 1.0, 2.0
"""A shock's stall fades out as the Mach number on its slower side rises through this range."""
RESOLVED_REYNOLDS = 6
"""A shock is resolved if its jump in velocity, times the spacing, is under this many times the kinematic viscosity."""
LEAST_BUBBLES = 1e-5
"""A liquid is full of gas where six cells in a row have more than this share of it by volume."""
BUBBLY_RANGE = 1.1, 1.5
"""A wave in it is steep as the ratio of those cells' greatest pressure to their least rises through this range."""
FRACTION_ROUND_OFF = 1e-13, 1e-6  # in double and in single precision


class Regimes(NamedTuple):
    """Each holds at the face after a cell."""

    swirl: Value
    """1 in an eddy, falling to 0 where the flow has little vorticity, or has a jump in pressure."""
    shocked: Condition
    """A strong shock is near, along the line or across it."""
    stall: Value
    """1 near a strong shock that hardly moves through the grid, falling to 0 as that shock turns oblique."""
    cold: Condition
    """The error of the kinetic energy would swamp the heat."""
    bubbly: Value
    """1 at a steep wave in a liquid that is full of gas, falling to 0 where the pressure is nearly even."""


class Deformation(NamedTuple):
    """What the velocity's derivatives come to at each cell."""

    divergence_squared: Value
    vorticity_squared: Value
    squeeze_along: Value
    """By how much the velocity along the line falls in one cell."""
    squeeze_across: Value
    """The same for the other directions together."""


class FlowRegimes(Sensor):
    """1 at strong shocks. For `sharp` it also finds eddies, stalled (nearly stationary) shocks, and cold, fast gas."""

    name = "flow-regimes"
    citation = (
        "igfw, docs/explanation/default-scheme.md; "
        "Ducros et al., J. Comput. Phys. 152 (1999) 517; Chamarthi, arXiv:2604.02757"
    )
    reach = 3

    contact: float = Field(default=1.0, ge=0)
    """A contact is strong if the density varies by over this fraction, beyond what the pressure accounts for."""
    smooth_jump: float = Field(default=1e-5, ge=0)
    """A face is smooth if its two densities, and its two pressures, differ by less than this fraction of their sum."""
    eddy_dilatation: float = Field(default=0.9, ge=0, le=1)
    """An eddy needs the Ducros ratio, `(div u)² / ((div u)² + |curl u|²)`, below this. With 0 none is found."""
    eddy_bend: float = Field(default=0.04, ge=0)
    """An eddy needs the Ducros ratio times the pressure's normalised second difference below this."""
    eddy_jump: float = Field(default=0.1, ge=0)
    """An eddy needs the unlimited pressure jump at a face below this fraction of the lower cell pressure."""
    shock_along: float = Field(default=0.5, gt=0)
    """A shock is strong if the velocity along the line falls by this fraction of the sound speed over five cells."""
    shock_across: float = Field(default=0.2, gt=0)
    """A shock is also strong if the transverse velocity falls by this fraction of the sound speed over one cell."""
    stall_squeeze: float = Field(default=0.3, gt=0)
    """A stalled shock needs the velocity to fall by this fraction of the sound speed over one cell."""
    stall_speed: float = Field(default=0.125, ge=0)
    """A stalled shock moves at less than this fraction of its jump in velocity. With 0 none is found."""
    cold_mach: float = Field(default=5.0, ge=0)
    """Cold gas must be expanding, or faster than this Mach number. Gas that a shock sets moving is neither."""
    cold_change: float = Field(default=1.25, gt=0)
    """Cold gas needs `|u| |Δu| / c²` above this, where Δu is the change in velocity from one cell to the next."""
    cold_error: float = Field(default=0.1, ge=0)
    """Cold gas also needs that ratio above this, with Δu the jumps in the reconstructed velocity at a cell's faces."""
    cold_pressure: float = Field(default=1e-3, ge=0)
    """Gas always counts as cold where its pressure is below this fraction of the next cell's, as ahead of a blast."""

    def sense(self, cells: State, line: Line, gas: Gas) -> Value:
        is_shocked = self.is_shocked(cells, deformation_of(cells, line), gas)
        return where(is_shocked | shift(is_shocked, -1), 1.0, 0.0)

    def regimes(self, cells: State, unlimited: Faces, line: Line, gas: Gas) -> Regimes:
        """`unlimited` are the reconstruction's states, whose jumps are a measure of its error."""
        deformation = deformation_of(cells, line)
        # Unlimited waves make a heavy contact unstable, and the fluxes for shocks would smear it.
        is_clear = ~self.is_near_contact(cells, gas)
        swirl = self.swirl(cells, unlimited, deformation, line, gas) if cells.dimensions > 1 else 0.0
        return Regimes(
            swirl=where(is_clear, swirl, 0.0),
            shocked=is_clear & self.is_shocked(cells, deformation, gas),
            stall=where(is_clear, self.stall(cells, deformation, line, gas), 0.0),
            cold=self.is_cold(cells, unlimited, deformation, gas),
            bubbly=self.bubbly(cells),
        )

    def bubbly(self, cells: State) -> Value:
        """Such a liquid stiffens so much as it is compressed that any overshoot behind a shock grows into ringing."""
        fluids = cells.variable_layout.fluids
        if not differ_in_stiffness(fluids):
            return 0.0
        softest = min(fluid.p_inf for fluid in fluids)
        gas_volume, gas_mass = (
            sum(part for part, fluid in zip(fractions, fluids, strict=True) if fluid.p_inf == softest)
            for fractions in (cells.volume_fractions, cells.mass_fractions)
        )
        # A wave leaves the shares of the mass as they are. That tells it from a smeared interface.
        is_even = largest_near(gas_mass, 3) < 2 * least_near(gas_mass, 3)
        is_mixed = is_even & (least_near(gas_volume, 3) > LEAST_BUBBLES) & (largest_near(gas_mass, 3) < 0.5)
        least = least_near(cells.p, 3) + softest
        greatest = largest_near(cells.p, 3) + softest
        none, full = BUBBLY_RANGE
        return where(is_mixed & (least > 0), _between_0_and_1((greatest / least - none) / (full - none)), 0.0)

    def is_near_contact(self, cells: State, gas: Gas) -> Condition:
        """Where the density varies by far more than any shock or fan with the same pressures could make it."""
        lightest = least_near(cells.rho, 3)
        softest = least_near(scales(cells, gas).p, 3)
        pressure_range = largest_near(cells.p, 3) - least_near(cells.p, 3)
        return largest_near(cells.rho, 3) * softest > lightest * ((1 + self.contact) * softest + 2 * pressure_range)

    def is_smooth(self, cells: State, faces: Faces, gas: Gas) -> Condition:
        """This alone serves other equations too, whose first and last variables stand for density and pressure."""
        sizes = scales(cells, gas)
        excess = abs(faces.left - faces.right) - self.smooth_jump * (sizes + shift(sizes, 1))
        return _away_from_interfaces(maximum(excess[0], excess[-1]) < 0, cells)

    def swirl(self, cells: State, unlimited: Faces, deformation: Deformation, line: Line, gas: Gas) -> Value:
        """It rises gradually with the vorticity, since a switch would flicker and keep a steady flow from settling."""
        faintest = (FAINTEST_EDDY * sound_speed(cells, gas) / line.spacing) ** 2
        dilatation = deformation.divergence_squared + faintest
        dilating_share = dilatation / (dilatation + deformation.vorticity_squared)
        weight = (self.eddy_dilatation - largest_near(dilating_share, 2)) / SWIRL_RAMP
        size = scales(cells, gas).p
        has_no_shock = largest_near(_relative_bend(size, cells.p) * dilating_share, 2) < self.eddy_bend
        # A line solve carries a strong shock's ripples far ahead of it, where they may dwarf a cold gas's pressure.
        is_calm = abs(unlimited.left.p - unlimited.right.p) < self.eddy_jump * minimum(size, shift(size, 1))
        # A weak front of sound hides from the other tests where it crosses strong shear. It is a lone jump in pressure
        # that is not small beside the jump in velocity, as the pressure of slow eddies is.
        impedance = largest_near(cells.rho * sound_speed(cells, gas), 1)
        is_front = is_monotone([cells.p]) & (_net_change(cells.p) >= 0.5 * impedance * _net_change(cells.u))
        is_eddy = _away_from_interfaces(has_no_shock & is_calm & ~is_front, cells)
        return where(is_eddy, _between_0_and_1(weight), 0.0)

    def is_shocked(self, cells: State, deformation: Deformation, gas: Gas) -> Condition:
        c = sound_speed(cells, gas)
        fall = shift(cells.u, -2) - shift(cells.u, 3)
        is_along = fall > self.shock_along * maximum(shift(c, -2), shift(c, 3))
        return is_along | (largest_near(deformation.squeeze_across - self.shock_across * c, 1) > 0)

    def stall(self, cells: State, deformation: Deformation, line: Line, gas: Gas) -> Value:
        c = sound_speed(cells, gas)
        is_strong = deformation.squeeze_along + deformation.squeeze_across > self.stall_squeeze * c
        is_shock = is_strong & (deformation.divergence_squared > deformation.vorticity_squared)
        before, after = shift(cells, -2), shift(cells, 2)
        jump = after.velocity - before.velocity
        # The velocity jumps along the shock's normal. In that direction, the jump in mass flux is the shock's speed
        # times the jump in density.
        moved = after.rho * after.velocity.dot(jump) - before.rho * before.velocity.dot(jump)
        is_stalled = abs(moved) < self.stall_speed * abs(after.rho - before.rho) * jump.dot(jump)
        if gas.is_viscous:  # a shock that viscosity resolves is steady as it is
            is_stalled &= cells.rho * sqrt(jump.dot(jump)) * line.spacing > RESOLVED_REYNOLDS * viscosity(cells, gas)
        # So is an oblique one with supersonic flow on both sides. A bow shock turns into that, and must do so smoothly.
        mach = minimum(_speed(before) / shift(c, -2), _speed(after) / shift(c, 2))
        full, none = STALL_MACH
        weight = _between_0_and_1((none - mach) / (none - full))
        return largest_near(rarely(is_shock, where(is_stalled, weight, 0.0), 0.0), 3)

    def is_cold(self, cells: State, unlimited: Faces, deformation: Deformation, gas: Gas) -> Condition:
        c = sound_speed(cells, gas)
        heat = largest_near(c, 1) ** 2
        speeds_squared = cells.velocity.dot(cells.velocity)
        speed_squared = largest_near(speeds_squared, 1)
        step = shift(cells.velocity, 1) - cells.velocity
        is_steep = speed_squared * step.dot(step) > (self.cold_change * heat) ** 2

        jump = sum(abs(unlimited.left.velocity - unlimited.right.velocity))
        error = maximum(*(shift(jump, k) + shift(jump, k + 1) for k in range(-2, 2)))
        is_rough = sqrt(speed_squared) * error > self.cold_error * heat
        is_fast = maximum(*(shift(speeds_squared, k) - (self.cold_mach * shift(c, k)) ** 2 for k in range(-1, 3))) > 0
        is_dilating = largest_near(deformation.divergence_squared - deformation.vorticity_squared, 1) > 0
        is_expanding = is_dilating & (step[0] > 0)
        is_swamped = rarely(is_steep, is_rough & (is_fast | is_expanding), False)

        size = scales(cells, gas).p
        return is_swamped | (minimum(size, shift(size, 1)) < self.cold_pressure * largest_near(cells.p, 1))


def deformation_of(cells: State, line: Line) -> Deformation:
    step = 0.5 * (shift(cells.velocity, 1) - shift(cells.velocity, -1))
    slopes: list[Vector] = [step / line.spacing, *line.across]
    axes = range(len(slopes))
    return Deformation(
        divergence_squared=sum(slopes[k][k] for k in axes) ** 2,
        vorticity_squared=sum((slopes[i][j] - slopes[j][i]) ** 2 for i in axes for j in range(i)),
        squeeze_along=-step[0],
        squeeze_across=-sum(slopes[k][k] * line.spacings[k] for k in axes[1:]),
    )


def largest_near(values: Any, count: int) -> Any:
    """The largest value among `count` cells to each side of a face."""
    return maximum(*(shift(values, k) for k in range(1 - count, count + 1)))


def least_near(values: Any, count: int) -> Any:
    return minimum(*(shift(values, k) for k in range(1 - count, count + 1)))


def _speed(state: State) -> Value:
    return sqrt(state.velocity.dot(state.velocity))


def _between_0_and_1(value: Value) -> Value:
    return minimum(maximum(value, 0.0), 1.0)


def is_monotone(profiles: Sequence[Value]) -> Condition:
    """Whether some variables only rise or only fall over the ten cells round a face, as they do at a lone jump."""
    step = sum(abs(shift(values, 1) - values) for values in profiles)
    # Summed in pairs, so that a mirror image gives the same bits.
    path = sum((shift(step, -k) + shift(step, k) for k in range(1, 5)), step)
    return path <= MONOTONE_SLACK * sum(map(_net_change, profiles))


def _net_change(values: Value) -> Value:
    """Over the ten cells round a face."""
    return abs(shift(values, 5) - shift(values, -4))


def _away_from_interfaces(condition: Condition, cells: State) -> Condition:
    """The condition, but not where a fluid's share changes across the face by more than a quarter of itself.

    A flux correction there could take more of a fluid than a cell has, and unlimited waves would wrinkle the interface.
    """
    if not cells.variable_layout.shares:
        return condition
    shares = Vector((*cells.volume_fractions, *cells.mass_fractions))
    ahead = shift(shares, 1)
    excess = abs(ahead - shares) - 0.25 * minimum(shares, ahead)
    return condition & (maximum(*excess) < by_precision(*FRACTION_ROUND_OFF))


def _relative_bend(size: Value, p: Value) -> Value:
    """The pressure's second difference to fourth order, over the same sum of its sizes with every sign positive."""
    bend = 16 * (shift(p, 1) + shift(p, -1)) - (shift(p, 2) + shift(p, -2)) - 30 * p
    return abs(bend) / (16 * (shift(size, 1) + shift(size, -1)) + (shift(size, 2) + shift(size, -2)) + 30 * size)
