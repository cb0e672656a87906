"""Shares the compression of a cell among a liquid and a gas, so that each takes what its own stiffness allows.

A stage compresses all the fluids of a cell alike, which leaves each with a pressure of its own. They then do work on
each other until their pressures agree. This solves the model of Kapila et al., Phys. Fluids 13 (2001) 3002, by the
relaxation of Saurel, Petitpas and Berry, J. Comput. Phys. 228 (2009) 1678. Only the volume fractions change.

A *height* is a pressure above the least that the softest fluids can bear. For a gas it is the pressure itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from igfw.internals import earlier
from igfw.plugin import Condition, Conserved, Flux, State, Value, Vector, maximum, minimum, minmod, shift, sqrt, where
from igfw.provisional import Access, FluxTerm, OnLine, Phase, UpdateTerm
from igfw_plugins.support.execution.precision import by_precision

from .fluids import TRACE, StiffenedGas, volume_parts, with_volume_parts
from .navier_stokes import NavierStokes
from .relations import primitive

LEAST_HEIGHT = 1e-13, 1e-6
"""As a share of the greatest p_inf, in double and in single precision. Less would be lost beside a liquid's energy."""
DEEPEST_FALL = 0.01
"""The share of its pressure that a gas keeps in a stage, however hard the liquid beside it pulls."""
MOST_HEATING = 100
"""Times their share of the volume: the most that the stiff fluids take of a cell's heat, if they are only a trace."""
SEEDING_REACH = 3  # cells
GAS_BEARING = 1e-3
"""A cell with more than this share of soft fluids pulls on no neighbour, and lets the pure liquid near it cavitate."""
ROUNDS = 3
"""For liquids of several stiffnesses. With one, the first round is exact."""


class Share(NamedTuple):
    """One fluid in a cell, before the pressures agree."""

    fluid: StiffenedGas
    volume: Value
    height: Value
    reserve: float
    """By how much its p_inf exceeds that of the softest fluids."""

    @property
    def is_stiff(self) -> bool:
        return self.reserve > 0

    @property
    def capacity(self) -> Value:
        """The energy that raises its pressure by 1."""
        return self.volume * self.fluid.slope

    def volume_at(self, height: Value) -> Value:
        """Once it has come to that height, and has done its work against that height."""
        return self.volume * (1 + (self.height - height) / (self.fluid.gamma * (height + self.reserve)))


class Relaxation(FluxTerm, UpdateTerm):
    """Its own rates are that of compression, a mark for soft fluid nearby, and the pressure that each fluid brings."""

    phase = Phase.CLOSURE

    def __init__(self, gas: NavierStokes) -> None:
        self._mixture = gas
        self._fluids: Sequence[StiffenedGas] = gas.phases
        self._softest = min(fluid.p_inf for fluid in self._fluids)
        self._stiffest = max(fluid.p_inf for fluid in self._fluids)
        self.line_rate_count = 2 + len(self._fluids)

    def flux(self, flux: Flux, on: OnLine) -> Flux:
        """The Riemann solver takes a mixture for a stiff one, so it may find a tension that the gas cannot pass on."""
        soft = self._soft_part(on.cells.volume_fractions)
        lack = maximum(-self._softest - _face_pressure(flux), 0.0)
        lack = where(maximum(soft, shift(soft, 1)) > GAS_BEARING, lack, 0.0)
        normal, *shear = flux.momentum
        return flux.replace(momentum=(normal + lack, *shear), energy=flux.energy + lack * _face_speed(flux))

    def line_rates(self, balance: Flux, flux: Flux, on: OnLine) -> list[Value]:
        soft = self._soft_part(on.cells.volume_fractions)
        reach = min(SEEDING_REACH, on.line.ghosts)
        is_near_soft = maximum(*(shift(soft, k) for k in range(-reach, reach + 1))) > GAS_BEARING
        rates = [sum(volume_parts(balance)), where(is_near_soft, 1.0, 0.0)]

        p = on.cells.p
        rise = 0.5 * minmod(shift(p, 1) - p, p - shift(p, -1))
        for fluid, carried in zip(self._fluids, volume_parts(flux), strict=True):
            # The Riemann solver's waves are those of the stiff fluids. A gas would not take their great pressures.
            upwind = where(carried >= 0, p + rise, shift(p - rise, 1))
            at_face = _face_pressure(flux) if self._mixture.reserve(fluid) else upwind
            at_low_face = shift(carried, -1) * (shift(at_face, -1) - p)
            rates.append(on.faces.net_inflow(at_low_face, carried * (at_face - p)))
        return rates

    def after_update(self, access: Access, new: Conserved, line_rates: Vector) -> Conserved:
        compression_rate, soft_marks, *pressure_rates = line_rates
        compression = access.number("dt") * compression_rate
        brought = access.number("dt") * Vector(pressure_rates)
        now = primitive(self.layout.read(access), self._mixture)
        unrelaxed = primitive(new, self._mixture)
        is_torn = (soft_marks != 0) & (unrelaxed.p < -self._softest)
        state = primitive(with_volume_parts(new, self._seeded(unrelaxed.volume_fractions, is_torn)), self._mixture)

        least = by_precision(*LEAST_HEIGHT) * self._stiffest
        shares = self._carried(access, now, state, compression, brought)
        shares = _heated(shares, state.p + self._softest, state.mass_fractions)
        shares = _with_soft_fluids_above(DEEPEST_FALL * maximum(now.p + self._softest, 0.0) + least, shares)
        volumes = _relaxed_volumes(shares, maximum(_common_height(shares), least))

        is_mixed = self._soft_part(state.volume_fractions) > by_precision(*TRACE)
        is_sound = (minimum(*volumes) >= minimum(*state.volume_fractions, 0.0)) & (sum(volumes) < math.inf)
        return with_volume_parts(new, where(is_mixed & is_sound, volumes, unrelaxed.volume_fractions))

    def _soft_part(self, fractions: Vector) -> Value:
        pairs = zip(self._fluids, fractions, strict=True)
        return sum(fraction for fluid, fraction in pairs if not self._mixture.reserve(fluid))

    def _seeded(self, volumes: Vector, is_torn: Condition) -> Vector:
        """Give torn liquid enough of a soft fluid for a cavity, lest an interface's errors leave it in tension."""
        seed = where(is_torn, maximum(2 * by_precision(*TRACE) - self._soft_part(volumes), 0.0), 0.0)
        chosen = [self._mixture.reserve(fluid) for fluid in self._fluids].index(0)
        return volumes * (1 - seed) + Vector(seed if k == chosen else 0.0 for k in range(len(volumes)))

    def _carried(self, access: Access, now: State, new: State, compression: Value, brought: Vector) -> list[Share]:
        """Each fluid with the pressure that it would have if the flow only carried and compressed it."""
        stiffnesses = Vector(fluid.gamma * (now.p + fluid.p_inf) for fluid in self._fluids)
        gains = brought + compression * now.volume_fractions * stiffnesses
        for k in range(self.layout.earlier_states):
            older = primitive(self.layout.read(access, earlier(k)), self._mixture)
            gains += access.number(f"{earlier(k)}.weight") * (older.p - now.p) * older.volume_fractions

        shares = []
        for fluid, volume, gain in zip(self._fluids, new.volume_fractions, gains, strict=True):
            height = now.p + self._softest + where(volume > 0, gain / volume, 0.0)
            shares.append(Share(fluid, volume, height, self._mixture.reserve(fluid)))
        return shares


def _face_speed(flux: Flux) -> Value:
    return sum(volume_parts(flux))


def _face_pressure(flux: Flux) -> Value:
    return flux.momentum[0] - flux.mass * _face_speed(flux)


def _heated(shares: Sequence[Share], mean_height: Value, mass_fractions: Vector) -> list[Share]:
    """The rest of the cell's energy, such as the heat of a shock, is shared out by mass."""
    heat = sum(share.capacity * (mean_height - share.height) for share in shares)
    soft_volume = sum(share.volume for share in shares if not share.is_stiff)
    soft_mass = sum(mass for mass, share in zip(mass_fractions, shares, strict=True) if not share.is_stiff)
    # A gas takes no more than its share of the volume, and all the heat once the liquid is a mere trace, which it
    # would otherwise boil.
    soft_part = maximum(minimum(soft_mass, soft_volume), 1 - MOST_HEATING * (1 - soft_volume), 0.0)
    return _with_energy(shares, soft_part * heat, (1 - soft_part) * heat)


def _with_soft_fluids_above(lowest: Value, shares: Sequence[Share]) -> list[Share]:
    """A soft fluid cannot share a tension. The energy that it keeps is taken from the stiff ones."""
    raised = [share if share.is_stiff else share._replace(height=maximum(share.height, lowest)) for share in shares]
    kept = sum(
        old.capacity * (new.height - old.height) for old, new in zip(shares, raised, strict=True) if not old.is_stiff
    )
    return _with_energy(raised, 0.0, -kept)


def _with_energy(shares: Sequence[Share], for_soft: Value, for_stiff: Value) -> list[Share]:
    soft_capacity = sum(share.capacity for share in shares if not share.is_stiff)
    stiff_capacity = sum(share.capacity for share in shares if share.is_stiff)
    soft_rise = for_soft / soft_capacity
    stiff_rise = where(stiff_capacity > 0, for_stiff / stiff_capacity, 0.0)
    return [share._replace(height=share.height + (stiff_rise if share.is_stiff else soft_rise)) for share in shares]


def _common_height(shares: Sequence[Share]) -> Value:
    """The one at which the volumes fill the cell. With the stiff fluids taken as one, it is a quadratic's root."""
    soft = [share for share in shares if not share.is_stiff]
    stiff = [share for share in shares if share.is_stiff]
    reserve = max(share.reserve for share in stiff)
    soft_weight = sum(share.volume / share.fluid.gamma for share in soft)
    soft_moment = sum(share.volume / share.fluid.gamma * share.height for share in soft)
    height: Value = 0.0
    for _ in range(ROUNDS if any(share.reserve != reserve for share in stiff) else 1):
        weights = [
            share.volume / share.fluid.gamma * ((height + reserve) / (height + share.reserve)) for share in stiff
        ]
        stiff_moment = sum(weight * share.height for weight, share in zip(weights, stiff, strict=True))
        square = soft_weight + sum(weights)
        linear = soft_weight * reserve - soft_moment - stiff_moment
        constant = soft_moment * reserve
        # Of the root's two forms, the one that takes no difference.
        total = abs(linear) + sqrt(linear**2 + 4 * square * constant)
        height = where(linear > 0, 2 * constant / total, total / (2 * square))
    return height


def _relaxed_volumes(shares: Sequence[Share], height: Value) -> Vector:
    """The soft fluids take whatever room the stiff ones leave, which is well defined even in a cavity."""
    room = sum(share.volume - share.volume_at(height) if share.is_stiff else share.volume for share in shares)
    claims = sum(share.volume_at(height) for share in shares if not share.is_stiff)
    return Vector(share.volume_at(height) * (1.0 if share.is_stiff else room / claims) for share in shares)
