"""Keeps the pressure level across a moving contact in a real gas.

Two states of one pressure mix to another pressure, unless the internal energy is linear in the density. So at a
contact, each cell takes the energy that flows through its faces from its own tangent to that law, as in the double flux
of Abgrall and Karni, J. Comput. Phys. 169 (2001) 594. Energy is then not conserved exactly, so this is done nowhere
else.
"""

from __future__ import annotations

from typing import Any

from igfw.plugin import Flux, State, Value, maximum, minimum, rarely, shift, where
from igfw.provisional import NonconservativeTerm, OnLine, Phase
from igfw_plugins.support.execution.precision import by_precision

from .thermodynamics import NUDGE, internal_energy, sound_speed

ROUGHNESS = 1e-3, 3e-3
"""The third difference of the density, as a share of it, at which the correction starts, and at which it is whole."""
SOUND_SHARE = 0.3, 0.1
"""The same for the share of the change in density that the change in pressure accounts for. A shock has about 1."""


class RealGasContacts(NonconservativeTerm):
    phase = Phase.CLOSURE

    def nonconservative(self, balance: Flux, flux: Flux, on: OnLine) -> Flux:
        cells = on.cells
        gas = on.gas
        share = contact_share(cells, gas)
        speed = 0.5 * (cells.u + shift(cells.u, 1))
        rho = _density_carried(flux.mass, speed, cells)

        # A face's flux is known only at the faces of the line's own cells, so nothing here looks further.
        carried = share * speed
        at_low_face = shift(carried, -1) * _energy_beyond_tangent(shift(rho, -1), cells, gas)
        at_high_face = carried * _energy_beyond_tangent(rho, cells, gas)
        is_near = (share > 0) | (shift(share, -1) > 0)
        excess = rarely(is_near, on.faces.net_inflow(at_low_face, at_high_face), 0.0)
        return balance.replace(energy=balance.energy - excess)


def contact_share(cells: State, gas: Any) -> Value:
    """At the face after each cell: 1 where the density changes roughly and the pressure does not, and otherwise 0."""
    step = shift(cells.rho, 1) - cells.rho
    third_difference = abs((shift(step, -1) + shift(step, 1)) - 2 * step)
    roughness = third_difference / minimum(cells.rho, shift(cells.rho, 1))

    c = sound_speed(cells, gas)
    by_sound = abs(shift(cells.p, 1) - cells.p) / (c * shift(c, 1))
    sound_share = _near_face(by_sound) / (_near_face(abs(step)) + 1e-300)
    return _ramp(roughness, *ROUGHNESS) * _ramp(sound_share, *SOUND_SHARE)


def _density_carried(mass_flux: Value, speed: Value, cells: State) -> Value:
    """That of the gas at each face. Where the gas hardly moves, any density between the cells' will do."""
    low, high = minimum(cells.rho, shift(cells.rho, 1)), maximum(cells.rho, shift(cells.rho, 1))
    return minimum(maximum(where(speed == 0, low, mass_flux / speed), low), high)


def _energy_beyond_tangent(rho: Value, cells: State, gas: Any) -> Value:
    """By how much the internal energy at another density, and the cell's pressure, exceeds the cell's tangent."""

    def energy(density: Value) -> Value:
        return internal_energy(cells.replace(rho=density), gas)

    nudge = by_precision(*NUDGE) * cells.rho
    slope = (energy(cells.rho + nudge) - energy(cells.rho - nudge)) / (2 * nudge)
    return energy(rho) - energy(cells.rho) - slope * (rho - cells.rho)


def _near_face(at_faces: Value) -> Value:
    return at_faces + (shift(at_faces, -1) + shift(at_faces, 1))


def _ramp(value: Value, start: float, end: float) -> Value:
    """From 0 at `start` to 1 at `end`."""
    return minimum(maximum((value - start) * (1 / (end - start)), 0.0), 1.0)
