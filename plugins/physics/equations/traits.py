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
    """Return whether the equations `gas` describe a gas or a mixture, and not another system such as shallow water.

    If so, states have a density, a velocity and a pressure, with a speed of sound and an energy.
    """
    return fluid_of(gas) is not None


def has_gas_waves(gas: Any) -> bool:
    """Return whether the inviscid flux and the waves of the equations `gas` are Euler's, as schemes for gases assume.

    It is false for other systems, and for a subclass of `NavierStokes` that changes those.
    """
    return isinstance(gas, WorkingFluid) or (is_gas_flow(gas) and gas.keeps_euler_flux)


def equation_of_state(gas: Any) -> EquationOfState | None:
    """Return that of a real gas; or None for an ideal gas, a mixture and other equations."""
    fluid = fluid_of(gas)
    return fluid.eos if isinstance(fluid, RealGas) else None


def is_real_gas(gas: Any) -> bool:
    """Return whether `gas` follows an equation of state from `gas.eos` other than that of an ideal gas."""
    return equation_of_state(gas) is not None


def has_temperature(gas: Any) -> bool:
    """Return whether `gas` has a temperature. One ideal or real gas does; a mixture and other equations do not."""
    return bool(gas.is_ideal or is_real_gas(gas))


def has_own_diffusion(gas: Any) -> bool:
    """Return whether it diffuses by another law than that of a Newtonian gas."""
    if isinstance(gas, WorkingFluid):
        return False
    return bool(gas.changes("diffusive_flux") if is_gas_flow(gas) else gas.is_viscous)
