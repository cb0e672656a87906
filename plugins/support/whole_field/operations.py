"""What a quantity may do with the whole field. `igfw.plugin` offers these functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from igfw.internals import COORDINATES, TraceError, at_cell, brief, expect_value, holding
from igfw.plugin import Filter, Gradient, Quantity, State, Value, Vector, where
from igfw.provisional import Data, each
from igfw_plugins.support import surroundings

if TYPE_CHECKING:
    from igfw.plugin import Gas

Axis = int | str
Axes = Axis | Iterable[Axis] | None


class Operation(NamedTuple):
    """Something that is done to every line along one axis."""

    kind: Literal["derivative", "filter", "mean", "partial mean"]
    """A partial mean goes on along another axis, so that solid cells must keep it as it is."""
    axis: int
    plugin: Any = None
    """The filter; or the gradient, if it is not the scheme's."""


class QuantitySetting(NamedTuple):
    """Where a quantity is being worked out."""

    apply: Callable[[Operation, Data], Data]
    spacings: Vector
    periodic: tuple[int, ...]
    weight: Data = 1.0
    """In proportion to the gas that each cell holds."""
    hoop_strains: Sequence[Data] = ()


class Derivatives(list[State]):
    """What a quantity gets as `gradients`: one for each axis."""

    hoop_strains: Sequence[Data] = ()
    """In a cylinder or a sphere, the radial velocity over the radius, once for each direction round the axis."""


_setting: ContextVar[QuantitySetting | None] = ContextVar("setting", default=None)


def evaluated(quantity: Quantity, state: State, gas: Gas, setting: QuantitySetting) -> Value:
    """A quantity's value, where the setting carries out whatever it asks of the whole field."""
    with holding(_setting, setting):
        gradients = Derivatives(derivative(state, axis) for axis in range(state.dimensions))
        gradients.hoop_strains = setting.hoop_strains
        return expect_value(at_cell(quantity.value, state, gradients, gas), quantity.value)


def derivative(values: Any, axis: Axis, gradient: Gradient | str | None = None) -> Any:
    """Return the derivative of `values` along an axis. Call it only in the `value` of a quantity.

    `values` is a value, or a `Vector` or a tuple of them. `axis` is 0, 1 or 2, or "x", "y" or "z"; along an axis that
    the grid lacks, the result is 0. `gradient` is the operator, or its name, and by default the scheme's.
    """
    setting = _present("derivative")
    number = _number(axis)
    operation = Operation("derivative", number, _plugin(Gradient, gradient) if gradient else None)
    is_flat = number >= len(setting.spacings)
    return each(lambda value: 0.0 if is_flat or _is_constant(value) else setting.apply(operation, value), values)


def filtered(values: Any, filter: Filter | str, axes: Axes = None) -> Any:
    """Return `values` after filtering along each of `axes` in turn. Call it only in the `value` of a quantity.

    `values` is a value, or a `Vector` or a tuple of them. `filter` is a `Filter`, or its name. `axes` is given as "xz"
    or (0, 2), for example, and by default is all of them.
    """
    setting = _present("filtered")
    plugin = _plugin(Filter, filter)
    return _through(setting, [Operation("filter", axis, plugin) for axis in _listed(axes, setting)], values)


def domain_mean(values: Any, axes: Axes = None) -> Any:
    """Return the volume-weighted mean of `values` over the gas. Call it only in a source or a quantity.

    A quantity may average along some `axes` alone, such as "xz" or (0, 2). The result is the same, to the last bit, on
    any number of MPI ranks.
    """
    setting = _setting.get()
    if setting is None and axes is None:
        return surroundings.domain_mean(values)
    setting = _present("domain_mean with axes")
    listed = _listed(axes, setting)
    means = [Operation("mean" if axis == listed[-1] else "partial mean", axis) for axis in listed]
    if _is_constant(setting.weight) or not means:
        return _through(setting, means, values)
    volume = _through(setting, means, setting.weight) + 1e-300  # a whole line may lie inside a solid
    weighted = each(lambda value: where(setting.weight > 0, setting.weight * value, 0.0), values)
    return each(lambda total: total / volume, _through(setting, means, weighted))


def spacings() -> Vector:
    """Return the cell's width along each axis, as a `Vector`. Call it only in the `value` of a quantity."""
    return _present("spacings").spacings


def periodic_axes() -> tuple[int, ...]:
    """Return the numbers of the periodic axes, with 0 for x. Call it only in the `value` of a quantity."""
    return _present("periodic_axes").periodic


def _through(setting: QuantitySetting, operations: Sequence[Operation], values: Any) -> Any:
    def chain(value: Data) -> Data:
        if not _is_constant(value):
            for operation in operations:
                value = setting.apply(operation, value)
        return value

    return each(chain, values)


def _is_constant(value: Data) -> bool:
    """NumPy's own floats are not, as they stand where the other engines have symbols."""
    if value is None or isinstance(value, list | dict | str):
        raise TraceError(f"expected a value, or a Vector or a tuple of them, but got {brief(value, 30)}")
    return type(value) in (int, float)


def _plugin(kind: Any, choice: Any) -> Any:
    return choice if isinstance(choice, kind) else kind.choose(choice)


def _number(axis: Any) -> int:
    if isinstance(axis, str) and axis.lower() in COORDINATES:
        return COORDINATES.index(axis.lower())
    if isinstance(axis, Integral) and 0 <= int(axis) < 3:
        return int(axis)
    raise TraceError(f'found the axis {brief(axis)}; expected 0, 1 or 2, or "x", "y" or "z"')


def _listed(axes: Axes, setting: QuantitySetting) -> list[int]:
    """Nothing varies along an axis that the grid lacks, so that one is left out."""
    present = range(len(setting.spacings))
    if isinstance(axes, str):
        axes = axes.replace(",", "").replace(" ", "")
    named = present if axes is None else [*map(_number, axes if isinstance(axes, Iterable) else [axes])]
    return [axis for axis in present if axis in named]


def _present(caller: str) -> QuantitySetting:
    if (setting := _setting.get()) is None:
        raise TraceError(
            f"{caller} can be used only in the `value` of a quantity. A plugin on a line holds that quantity as an "
            "option, and reads it with line.quantity(self.option)"
        )
    return setting
