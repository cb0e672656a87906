from collections.abc import Sequence

from igfw.plugin import Gas, Quantity, State, Value, entropy, sound_speed, sqrt, temperature


class Temperature(Quantity):
    """p / (ρ × gas_constant)."""

    name = "temperature"
    aliases = ("T",)

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return temperature(state, gas)


class Speed(Quantity):
    """The length of the velocity."""

    name = "speed"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return sqrt(state.velocity.dot(state.velocity))


class Mach(Quantity):
    """The speed over that of sound."""

    name = "mach"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return sqrt(state.velocity.dot(state.velocity)) / sound_speed(state, gas)


class Entropy(Quantity):
    """ln(p / ρ^γ)."""

    name = "entropy"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return entropy(state, gas)
