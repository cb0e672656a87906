"""The variables that output can be asked for: the state's own, and the quantities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from igfw import InputError
from igfw.internals import Physics, brief, registry, spelling, unknown
from igfw.plugin import Quantity, State, Value, Vector
from igfw_plugins.support.whole_field.operations import Operation, QuantitySetting, evaluated

REDUCTIONS = ("min", "max", "mean", "rms")


@dataclass(frozen=True)
class Variable:
    name: str
    physics: Physics
    quantity: Quantity | None = None

    @classmethod
    def named(cls, text: str, physics: Physics) -> Variable:
        by_spelling = {spelling(name): name for name in physics.result_names}
        if spelling(text) in by_spelling:
            return cls(by_spelling[spelling(text)], physics)
        if not registry().matches("quantity", text.partition(":")[0]):
            raise InputError(unknown("variable", text, [*by_spelling.values(), *registry().names("quantity")]))
        quantity = Quantity.choose(text)
        return cls(quantity.name, physics, quantity)

    def value(self, state: State, gradients: Sequence[State], widths: Sequence[float] = ()) -> Value:
        """Apart from the grid, where nothing else has a slope. `Derived` has a quantity's values on the grid."""
        if self.quantity is None:
            return self.physics.results(state)[self.name]

        def apply(operation: Operation, value: Value) -> Value:
            if operation.kind != "derivative":
                return value
            return next(
                (slope for variable, slope in zip(state, gradients[operation.axis], strict=True) if variable is value),
                0.0 * value,
            )

        setting = QuantitySetting(apply, Vector(widths or [1.0] * state.dimensions), ())
        return evaluated(self.quantity, state, self.physics.gas, setting)


class Column(NamedTuple):
    """One number that sums a variable up over the domain."""

    reduction: str
    variable: Variable

    @classmethod
    def named(cls, text: str, physics: Physics) -> Column:
        reduction, colon, variable = text.partition(":")
        if not colon or spelling(reduction) not in REDUCTIONS:
            raise InputError(f"found {brief(text)}; expected one of {', '.join(REDUCTIONS)} first, as in max:mach")
        return cls(spelling(reduction), Variable.named(variable, physics))

    @property
    def name(self) -> str:
        return f"{self.reduction}_{self.variable.name}"


def distinct(items: Sequence[Variable] | Sequence[Column]) -> None:
    names = [item.name for item in items]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"names {twice[0]} twice")
