"""What a scheme may ask about the `gas` that it is given. It never needs to know the class of that."""

from __future__ import annotations

from typing import Any

from .eos import EquationOfState
from .fluids import Mixture
from .gas import Gas, RealGas

WorkingFluid = Gas | RealGas | Mixture


def fluid_of(gas: Any) -> Any:
    """Return the `working_fluid` of some equations, or None if they have none. A bare `Gas` is its own."""
    return gas if isinstance(gas, WorkingFluid) else getattr(gas, "working_fluid", None)


def is_gas_flow(gas: Any) -> bool:
    """Return whether its states have a density, a velocity and a pressure, with a speed of sound and an energy."""
    return fluid_of(gas) is not None


def has_gas_waves(gas: Any) -> bool:
    """Return whether its flux and its waves are those of Euler's equations, as a scheme for gases takes them to be."""
    return isinstance(gas, WorkingFluid) or (is_gas_flow(gas) and gas.keeps_euler_flux)


def equation_of_state(gas: Any) -> EquationOfState | None:
    """Return that of a real gas; or None for an ideal gas, a mixture and other equations."""
    fluid = fluid_of(gas)
    return fluid.eos if isinstance(fluid, RealGas) else None


def is_real_gas(gas: Any) -> bool:
    return equation_of_state(gas) is not None


def has_temperature(gas: Any) -> bool:
    """A mixture has none, and so conducts no heat."""
    return bool(gas.is_ideal or is_real_gas(gas))


def has_own_diffusion(gas: Any) -> bool:
    """Return whether it diffuses by another law than that of a Newtonian gas."""
    if isinstance(gas, WorkingFluid):
        return False
    return bool(gas.changes("diffusive_flux") if is_gas_flow(gas) else gas.is_viscous)
