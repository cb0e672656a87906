"""What the plugins on a line ask of the whole field, and how they read it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from igfw.internals import TraceError, arguments_in_hand, at_one_cell, defaults
from igfw.plugin import Equations, Gradient, Line, Plugin, Quantity, State, Value, shift
from igfw.provisional import Data, each

from .operations import Operation, QuantitySetting, evaluated

if TYPE_CHECKING:
    from igfw.plugin import Gas


def key_of(plugin: Plugin) -> Hashable:
    """Under which `line.supplied` has a quantity, or the derivatives by a gradient."""
    return type(plugin), repr(plugin)


def wanted_by(plugins: Iterable[Plugin]) -> list[Quantity | Gradient]:
    """The quantities that are options of these plugins or of their parts, and their `gradient_across`."""
    found: list[Any] = []
    for plugin in plugins:
        options = [item for _, value in plugin for item in (value if isinstance(value, tuple) else [value])]
        found += [option for option in options if isinstance(option, Quantity)]
        gradient = getattr(plugin, "gradient_across", None)
        if isinstance(gradient, Gradient):
            found.append(gradient)
        parts = (option for option in options if isinstance(option, Plugin) and not isinstance(option, Quantity))
        found += wanted_by(parts)
    return found


def read_quantity(quantity: Quantity, line: Line) -> Value:
    if line.supplied is not None:
        return _supplied(quantity, line, f"the quantity {quantity} must be an option of the plugin that reads it")
    cells, gas = arguments_in_hand() or (
        State((1.0, 0.0, 1.0)),
        Equations.choose(defaults.EQUATIONS),
    )
    return on_one_line(quantity, cells, line, gas)


def derivatives_across(cells: State, line: Line, gradient: Gradient) -> list[State]:
    """Return the derivatives of all primitive variables across the line, as one `State` for each other axis.

    The axes, and the velocity's components, are in the same order as in `line.across`. `gradient` must be the plugin's
    attribute `gradient_across`, which tells the run beforehand to compute these derivatives.
    """
    if line.supplied is None:
        return [0.0 * cells] * len(line.sideways)
    slopes = _supplied(gradient, line, "the gradient must be the `gradient_across` of the plugin that reads it")
    return [slope if len(slope) == len(cells) else slope.without_scalars() for slope in slopes]


def on_one_line(quantity: Quantity, cells: State, line: Line, gas: Gas) -> Value:
    """For trying a plugin outside a run: the value in a flow that does not change across the line."""

    def apply(operation: Operation, value: Data) -> Data:
        kind, axis, plugin = operation
        if axis:
            return 0.0 * value if kind == "derivative" else value
        value = value + 0.0 * line.index
        if kind.endswith("mean"):
            return line.total(value) / line.cells + 0.0 * value
        with at_one_cell(""):
            if kind == "filter":
                value = plugin.filter(value, line)
            else:
                change = plugin.derivative(value, line) if plugin else 0.5 * (shift(value, 1) - shift(value, -1))
                value = change / line.spacing
        return line.scan(lambda _, at_cell: at_cell, 0.0, value)[0] if line.periodic else value  # for its ghost cells

    spacings = each(lambda width: width + 0.0 * line.index, line.spacings[: cells.dimensions])
    periodic = tuple(range(not line.periodic, cells.dimensions))
    return evaluated(quantity, cells, gas, QuantitySetting(apply, spacings, periodic))


def _supplied(plugin: Plugin, line: Line, remedy: str) -> Any:
    try:
        return (line.supplied or {})[key_of(plugin)]
    except KeyError:
        raise TraceError(f"{remedy}. A gradient, and a filter inside a quantity, cannot read the whole field") from None
