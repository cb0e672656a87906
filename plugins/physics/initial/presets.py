"""Reads the variables of an `Initial` plugin, and offers the built-in ones."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, cast

import numpy as np
from pydantic import Field

from igfw import Case, PluginError
from igfw.internals import VELOCITIES, brief, locating_plugin_errors, location, refusal, unknown
from igfw.plugin import Gas, Initial
from igfw_plugins.physics.equations.fluids import Fluid
from igfw_plugins.support.tracing.inputs import as_floats

from .arrays import MOST_CELLS_AT_ONCE, Reader, function_reader
from .keys import StartKeys
from .names import flow_names


class RiemannStart(Initial):
    """A Riemann problem: two constant states that meet at a plane normal to x. The default is Sod's shock tube."""

    name = "riemann"

    left: Annotated[tuple[float, ...], Field(min_length=3, max_length=3)] = (1, 0, 1)
    """The density, velocity and pressure where x is less than `at`."""
    right: Annotated[tuple[float, ...], Field(min_length=3, max_length=3)] = (0.125, 0, 0.1)
    """The density, velocity and pressure elsewhere."""
    at: float = 0.5
    """The x coordinate of the plane."""

    def values(self, position: Sequence[np.ndarray], gas: Gas) -> dict[str, Any]:
        pairs = zip(("rho", "u", "p"), self.left, self.right, strict=True)
        return {name: np.where(position[0] < self.at, left, right) for name, left, right in pairs}


def preset_readers(case: Case, overridden: Collection[str]) -> dict[str, Reader]:
    """One for each variable that the preset gives and the case does not. A fluid's own density is rho_NAME."""
    recent: dict[bytes, dict[str, Any]] = {}

    def values_at(*position: np.ndarray) -> dict[str, Any]:
        # All variables come from one call, as they may share random numbers.
        key = np.array([(axis.flat[0], axis.flat[-1], axis.size) for axis in position]).tobytes()
        if key not in recent:
            for old in list(recent)[:-3]:
                del recent[old]
            recent[key] = _values(case, position)
        return recent[key]

    def reader(name: str) -> Reader:
        return function_reader(lambda *position: values_at(*position)[name], case.grid)

    # The names are learnt from the call that gives the values too, unless the grid is huge.
    numbers = None if case.grid.size <= MOST_CELLS_AT_ONCE else [0, 1]
    corner = [case.grid.centres(axis, numbers) for axis in range(case.grid.dimensions)]
    names = values_at(*np.meshgrid(*corner[::-1], indexing="ij", copy=False)[::-1])
    families = {
        name.partition("_")[0]
        for name in overridden
        if case.named(Fluid) and name not in case.physics.variable_layout.scalars
    }
    return {name: reader(name) for name in names if name not in overridden and not _is_among(name, families, case)}


def _is_among(name: str, families: Collection[str], case: Case) -> bool:
    """A case that gives any density or any fraction gives them all."""
    return name not in case.physics.variable_layout.scalars and name.partition("_")[0] in families


def _values(case: Case, position: Sequence[np.ndarray]) -> dict[str, Any]:
    method = cast(Initial, case.table(StartKeys).preset).values
    fluids = list(case.named(Fluid))
    with locating_plugin_errors(), np.errstate(all="ignore"):
        given = method(tuple(position), case.gas)
    if not isinstance(given, Mapping):
        raise refusal(method, 'a dict such as {"rho": ..., "p": ...}', given)
    values: dict[str, Any] = {}
    for name, value in given.items():
        if isinstance(value, Mapping):
            values |= {f"{name}_{fluid}": part for fluid, part in value.items()}
        else:
            values[name] = value
    allowed = [*flow_names(case.physics), *case.physics.variable_layout.scalars]
    allowed += [f"{kind}_{fluid}" for kind in ("rho", "alpha") for fluid in fluids]
    for name, value in list(values.items()):
        if name in VELOCITIES and name not in allowed and not np.any(value):
            del values[name]
        elif name not in allowed:
            raise PluginError(f"{location(method)}: `values` gave the {unknown('variable', name, allowed)}")
        else:
            try:
                values[name] = np.broadcast_to(as_floats(value), position[0].shape)
            except (TypeError, ValueError):
                problem = f"`values` gave {name} = {brief(value)}, which does not fit the shape {position[0].shape}"
                raise PluginError(f"{location(method)}: {problem} of the positions") from None
    return values
