from __future__ import annotations

from igfw.plugin import Flux, Gas, RiemannSolver, State, conserved, euler_flux, fastest_wave, maximum


class Rusanov(RiemannSolver):
    """The local Lax-Friedrichs flux."""

    name = "rusanov"
    citation = "Rusanov, USSR Comput. Math. Math. Phys. 1 (1962) 304"

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        speed = maximum(fastest_wave(left, gas), fastest_wave(right, gas))
        jump = conserved(right, gas) - conserved(left, gas)
        return 0.5 * (euler_flux(left, gas) + euler_flux(right, gas) - speed * jump)
