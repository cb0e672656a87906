"""The default equations: the flow of a gas or a mixture. A subclass may change any part of them."""

from __future__ import annotations

from typing import Any, Self

from pydantic import PrivateAttr

from igfw import Case, PluginError
from igfw.internals import Parts, Physics, location
from igfw.plugin import Condition, Conserved, Equations, FaceGradients, Flux, State, Value, Vector

from .fluids import Mixture
from .gas import Gas
from .gas_fluxes import newtonian_flux, pressure_flux
from .gas_physics import GasPhysics
from .scalars import Scalar
from .thermodynamics import (
    fastest_diffusion,
    heat_capacities,
    internal_energy,
    is_physical_gas,
    pressure,
    pressure_scale,
    sound_speed,
    temperature,
    viscosity,
)
from .traits import WorkingFluid, has_temperature
from .working_fluid import working_fluid_of

EULER_METHODS = ("flux", "speeds", "waves", "conserved", "primitive")


class NavierStokes(Equations):
    """The default: the Navier–Stokes equations, or Euler's if there is no viscosity, for a gas or a mixture.

    The tables `[gas]`, `[fluids]` and `[scalars]` describe the fluid. Plugins receive an instance as their argument
    `gas`. It has the keys of `[gas]` as attributes, such as `gas.gamma`. To change the physics, subclass it and
    override methods of `Equations`, such as `flux` or `diffusive_flux`.
    """

    name = "navier-stokes"
    aliases = ("euler",)
    variables = ("rho", "u", "v", "w", "p")
    vectors = (("u", "v", "w"),)

    _working_fluid: WorkingFluid = PrivateAttr(default_factory=Gas)

    def conserved(self, w: State) -> Conserved:
        shares = w.variable_layout.shares
        momentum = w.rho * w.velocity
        masses = w.rho * w.extra_parts[:shares]
        volumes = (*w.extra_parts[shares : 2 * shares], 1.0) if shares else ()
        energy = internal_energy(w, self) + 0.5 * momentum.dot(w.velocity)
        return Conserved((w.rho, *momentum, *masses, *volumes, *(w.rho * w.scalars), energy), w.variable_layout)

    def primitive(self, q: Conserved) -> State:
        velocity = q.momentum / q.mass
        internal = q.energy - 0.5 * q.momentum.dot(velocity)
        state = State((q.mass, *velocity, *_fractions_and_scalars(q), internal), q.variable_layout)
        return state.replace(p=pressure(state, internal, self))

    def flux(self, w: State) -> Flux:
        carried: Flux = w.u * Conserved(self.conserved(w), w.variable_layout)
        return carried + pressure_flux(w)

    def speeds(self, w: State) -> Parts:
        return w.u - sound_speed(w, self), w.u + sound_speed(w, self)

    def diffusive_flux(self, w: State, gradients: FaceGradients) -> Flux:
        # From the cells, as a temperature that is interpolated to the face can be negative.
        mu = gradients.mean(lambda cell: viscosity(cell, self))
        if not has_temperature(self):
            return newtonian_flux(w, gradients, mu, None)
        heat_capacity = gradients.mean(lambda cell: heat_capacities(cell, self)[0])
        return newtonian_flux(w, gradients, mu, mu * (heat_capacity / self.prandtl))

    def largest_diffusivity(self, w: State) -> Value:
        if isinstance(self.working_fluid, Mixture):  # a light cell may feel a heavy neighbour's viscosity
            return (4 / 3) * max(self.working_fluid.viscosities) / w.rho
        return fastest_diffusion(w, self, self.prandtl) * viscosity(w, self) / w.rho

    def derived_values(self, w: State) -> Parts:
        """Return the values whose normal derivatives `diffusive_flux` needs: the temperature, if the fluid has one.

        A subclass may add others after it.
        """
        return (temperature(w, self),) if has_temperature(self) else ()

    def is_physical(self, w: State) -> Condition:
        return is_physical_gas(w)

    def scales(self, w: State) -> State:
        speeds = [sound_speed(w, self)] * w.dimensions
        return w.like((w.rho, *speeds, *[1.0] * len(w.extra_parts), pressure_scale(w, self)))

    def physics_of(self, case: Case) -> Physics:
        return GasPhysics(case.grid.dimensions, self.filled_with(working_fluid_of(case)), tuple(case.named(Scalar)))

    @classmethod
    def verify(cls) -> None:
        super().verify()
        if taken := cls.model_fields.keys() & Gas.model_fields.keys():
            problem = f"has the option {min(taken)!r}, which would hide that key of [gas]. Read it as self.{min(taken)}"
            raise PluginError(f"{location(cls)}: {cls.__name__} {problem}, or give the option another name")

    def filled_with(self, fluid: WorkingFluid) -> Self:
        """Return a copy of these equations for another working fluid, such as a `Gas`."""
        filled = self.model_copy()
        filled._working_fluid = fluid
        return filled

    def changes(self, *methods: str) -> bool:
        """Return whether a subclass overrides any of the methods with these names."""
        return any(getattr(type(self), method) is not getattr(NavierStokes, method) for method in methods)

    @property
    def working_fluid(self) -> WorkingFluid:
        return self._working_fluid

    @property
    def keeps_euler_flux(self) -> bool:
        return not self.changes(*EULER_METHODS)

    @property
    def is_ideal(self) -> bool:  # type: ignore[override]
        return self.working_fluid.is_ideal

    @property
    def is_viscous(self) -> bool:
        return self.working_fluid.is_viscous or self.changes("diffusive_flux")

    def __getattr__(self, name: str) -> Any:
        """It has `gamma` and the other properties of its fluid."""
        if name.startswith("_"):
            return super().__getattr__(name)  # type: ignore[misc]
        return getattr(self.working_fluid, name)


def equations_of(gas: Any) -> Any:
    """Return the equations that a plugin's `gas` stands for. Outside a run, that may be a bare `Gas`."""
    return gas if isinstance(gas, Equations) else NavierStokes().filled_with(gas)


def _fractions_and_scalars(q: Conserved) -> list[Value]:
    shares = q.variable_layout.shares
    if not q.extra_parts:
        return []
    volumes = q.extra_parts[shares : 2 * shares]
    whole = q.extra_parts[2 * shares] if shares else 1.0
    if not (isinstance(whole, float) and whole == 1):
        volumes = Vector(volume / whole for volume in volumes)
    return [*(q.extra_parts[:shares] / q.mass), *volumes, *(q.scalars / q.mass)]
