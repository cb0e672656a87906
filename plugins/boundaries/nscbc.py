from __future__ import annotations

from typing import NamedTuple

from pydantic import Field

from igfw.plugin import Gas, Profile, State, Value, exp, maximum, minimum, scales, sound_speed, where

from .dynamic import DynamicBoundary, Side
from .one_state import OneState


class NscbcMemory(NamedTuple):
    p: Value
    u: Value
    impedance: Value
    """These three fix the sound wave that enters: p + ρc u."""
    mach: Value
    """That of the outflow, on average over the time that sound takes to cross the grid."""
    first: State
    """The state at the start, which is what flows in."""


class Nscbc(DynamicBoundary, OneState):
    """Navier–Stokes characteristic boundary: lets sound and vortices leave, and slowly restores the mean flow."""

    name = "nscbc"
    citation = "Poinsot and Lele, J. Comput. Phys. 101 (1992) 104; Yoo and Im, Combust. Theory Model. 11 (2007) 259"

    p: Profile | None = None
    """The pressure to relax towards. Without it, an outflow keeps its initial pressure and an inflow its velocity."""
    relaxation: float = Field(default=0.05, ge=0, le=10)
    """The rate of relaxation, in units of the sound speed over the domain's length. Reflections grow in proportion."""
    transverse: float | None = Field(default=None, ge=0, le=1)
    """The weight of the transverse terms. By default it is the outflow's Mach number, which suits vortices."""

    def start(self, side: Side, gas: Gas) -> NscbcMemory:
        edge = side.edge
        c = sound_speed(side.edge, gas)
        return NscbcMemory(edge.p, edge.u, edge.rho * c, -edge.u / c, edge)

    def outside(self, side: Side, gas: Gas) -> State:
        edge = side.edge
        memory = side.memory
        c = sound_speed(side.edge, gas)
        leaving = edge.rho * c
        entering = 0.5 * (edge.rho * c + memory.impedance)
        gain = ((memory.p - edge.p) + entering * (memory.u - edge.u)) / (entering + leaving)
        u = edge.u + gain
        p = edge.p + maximum(leaving * gain, -0.5 * scales(edge, gas).p)
        source = where(u > 0, memory.first, edge)
        squeeze = (p - source.p) / (source.rho * sound_speed(source, gas) ** 2)
        state = source.replace(rho=source.rho * exp(minimum(maximum(squeeze, -2.0), 2.0)), u=u, p=p)
        # Faster than sound, every wave leaves or every wave enters.
        is_driven = (edge.u > c) & (memory.first.u > sound_speed(memory.first, gas))
        chosen: State = where(edge.u < -c, edge, where(is_driven, memory.first.replace(p=self.p), state))
        return chosen

    def remember(self, side: Side, dt: float, gas: Gas) -> NscbcMemory:
        state = self.outside(side, gas)
        first = side.memory.first
        c = sound_speed(state, gas)
        impedance = state.rho * c
        crossings = c * (dt / side.length)
        mach = side.memory.mach + crossings * (-state.u / c - side.memory.mach)
        gap = state.p - (first.p if self.p is None else self.p)
        if self.p is None:
            gap = where(first.u > 1e-6 * c, impedance * (state.u - first.u), gap)
        along = sum(
            state.velocity[k] * (slope.p + impedance * slope.u) + impedance * c * slope.velocity[k]
            for k, slope in enumerate(side.gradients[1:], 1)
        )
        weight = minimum(maximum(mach, 0.0), 1.0) if self.transverse is None else self.transverse
        fall = self.relaxation * maximum(1 - mach**2, 0.0) * crossings * gap + weight * dt * along
        return NscbcMemory(state.p - fall, state.u, impedance, mach, first)
