"""Lets a faint wave on a sharp, stable layer swing to and fro without mixing it.

An upwind flux mixes the two cells whichever way the gas moves. That lifts heavy gas, at no cost to the wave, and the
lifted gas then drives currents. While the layer has hardly moved, its face therefore carries the mean of the two
densities.
"""

from __future__ import annotations

from igfw.plugin import Faces, Flux, Gas, State, conserved, maximum, minimum, rarely, shift, where
from igfw_plugins.support.protocols.hydrostatic import Hydrostatic

FAINTEST_LAYER = 1e-4  # the jump in density, as a share of the lesser one
MOST_MOVED = 0.02
"""A layer has hardly moved while the steps beside it are under this share of its jump, or of its lesser density."""


def reversible_at_layers(flux: Flux, faces: Faces, cells: State, hydrostatic: Hydrostatic, gas: Gas) -> Flux:
    """For one fluid. A mixture's fractions have no room for the slight overshoot that this allows."""
    jump = shift(cells.rho, 1) - cells.rho
    lesser = minimum(cells.rho, shift(cells.rho, 1))
    # What the stratification on both sides has in common is no sign of movement.
    moved = abs(shift(jump, -1) - shift(jump, -2)) + abs(shift(jump, 1) - shift(jump, 2))
    room = MOST_MOVED * minimum(abs(jump), lesser)
    is_stable = jump * (shift(hydrostatic.at_cells, 1) - hydrostatic.at_cells) > 0
    is_layer = is_stable & (abs(jump) > FAINTEST_LAYER * lesser) & (moved < 2 * room)
    is_layer &= maximum(abs(shift(jump, -1)), abs(shift(jump, 1))) < 0.25 * abs(jump)

    upwind = where(flux.mass >= 0, *faces)
    mean = upwind.replace(rho=0.5 * (faces.left.rho + faces.right.rho))
    # The correction fades out as the layer moves twice that far.
    speed = minimum(2 - moved / room, 1.0) * flux.mass / upwind.rho
    reversible: Flux = rarely(is_layer, flux + speed * (conserved(mean, gas) - conserved(upwind, gas)), flux)
    return reversible
