from collections.abc import Sequence

from igfw.internals import Unsuited
from igfw.plugin import Gas, Quantity, State, Value, entropy, has_gas_waves, is_gas_flow, sqrt, temperature
from igfw_plugins.physics.equations.relations import acoustic_speed


class Temperature(Quantity):
    """The temperature. In an ideal gas it is p / (ρ × `gas_constant`)."""

    name = "temperature"
    aliases = ("T",)

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return temperature(state, gas)


class Speed(Quantity):
    """The magnitude of the velocity."""

    name = "speed"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return sqrt(state.velocity.dot(state.velocity))


class Mach(Quantity):
    """The Mach number: the magnitude of the velocity over the speed of sound."""

    name = "mach"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return sqrt(state.velocity.dot(state.velocity)) / acoustic_speed(state, gas)


class Entropy(Quantity):
    """The entropy of an ideal gas, as ln(p / ρ^γ)."""

    name = "entropy"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        if is_gas_flow(gas) and not has_gas_waves(gas):
            raise Unsuited(f"is defined by the gas's own law, which the equations {gas} change")
        return entropy(state, gas)
