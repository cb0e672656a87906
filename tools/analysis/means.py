"""Means over time and over some axes, and the stresses that follow from the means of products."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray

from igfw import InputError
from igfw.internals import VELOCITIES, brief, spelling
from igfw_plugins.output.results.products import averaged
from igfw_plugins.output.results.result import Result, first_variable

from . import arguments
from .fields import cut, interpolated, state_at, stored_case, variables

Factors = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Means:
    """What `--average` and `--mean-over` ask for. With neither, fields are left as they are."""

    in_time: bool = False
    over: tuple[str, ...] = ()

    @classmethod
    def read(cls, average: Any, mean_over: Any) -> Means:
        if not isinstance(average, bool | np.bool_):
            raise InputError(f"found {brief(average)}; expected True or False", "--average")
        axes = arguments.names(mean_over, "--mean-over").lower().split(",") if mean_over else ()
        return cls(bool(average), tuple(dict.fromkeys(axis.strip() for axis in axes)))

    def __bool__(self) -> bool:
        return self.in_time or bool(self.over)

    def __str__(self) -> str:
        return f"mean over {' and '.join(['time'] * self.in_time + list(self.over))}" if self else ""

    def state(self, result: Result, time: float | None) -> xarray.Dataset:
        if not self.in_time:
            return state_at(result, time)
        if time is not None:
            raise InputError("is the mean up to the run's end, so it cannot be used with --time", "--average")
        if result.average is None:
            raise InputError(
                "this run has kept no mean in time. Set output.average_from in its case, and run it again", "--average"
            )
        mean: xarray.Dataset = result.average.assign_attrs(result.final.attrs)
        return mean

    def usual_names(self, result: Result, state: xarray.Dataset) -> list[str]:
        """The stored variables; with means, the velocity's stresses in place of the products."""
        if not self:
            return list(map(str, state.data_vars))
        factors = self._factors(result, state)
        of_velocity = [name for name, factor_names in factors.items() if set(factor_names) <= set(VELOCITIES)]
        stresses = [f"{kind}_{name}" for kind in ("reynolds", "favre") for name in of_velocity]
        plain = [str(name) for name in state.data_vars if len(factors.get(str(name), ())) < 2]
        return plain + [name for name in stresses if name in _recipes(factors)]

    def fields(self, result: Result, state: xarray.Dataset, wanted: Sequence[str]) -> dict[str, xarray.DataArray]:
        """Variables, quantities and stresses, by the names in `wanted`."""
        if not self:
            return variables(result, state, wanted)
        if not set(self.over) <= set(axes := list(map(str, first_variable(state).dims[::-1]))):
            raise InputError(f"found {', '.join(self.over)}, but the axes are {', '.join(axes)}", "--mean-over")
        factors = self._factors(result, state)
        case = stored_case(result)
        whole = case.grid.whole()
        recipes = {spelling(name): (name, recipe) for name, recipe in _recipes(factors).items()}
        weights = first_variable(state).copy(data=whole.in_result_axes(case.mesh.weights(whole)))

        def over_axes(field: xarray.DataArray) -> xarray.DataArray:
            return field.weighted(weights).mean(self.over) if self.over else field

        def mean_of(*names: str) -> xarray.DataArray:
            if not self.in_time:
                return over_axes(math.prod((state[name] for name in names[1:]), start=state[names[0]]))
            return over_axes(state[next(name for name, factor_names in factors.items() if factor_names == names)])

        found = {}
        for text in wanted:
            if spelling(text) in recipes:
                name, (kind, factor_names) = recipes[spelling(text)]
                found[text] = _stress(kind, factor_names, mean_of).rename(name)
            elif spelling(text).startswith(("reynolds-", "favre-")) and text not in state:
                known = ", ".join(name for name, _ in recipes.values())
                raise InputError(
                    f"unknown variable {brief(text)}. The stresses and Favre means that this run has are: {known}",
                    "--variable",
                )
            else:
                field = variables(result, state, [text])[text]
                found[text] = over_axes(field).rename(field.name)
        return found

    def sampled(
        self, result: Result, state: xarray.Dataset, wanted: Sequence[str], at: Mapping[str, float]
    ) -> xarray.Dataset:
        """The same at the very positions along some axes."""
        if not self:
            return interpolated(result, state, wanted, at)
        fields = {str(field.name): field for field in self.fields(result, state, wanted).values()}
        if not self.over:
            return interpolated(result, state.assign(fields), list(fields), at)
        return xarray.Dataset({name: _between_cells(field, at) for name, field in fields.items()})

    def _factors(self, result: Result, state: xarray.Dataset) -> Factors:
        every = averaged(stored_case(result))
        return {name: factor_names for name, factor_names in every.items() if name in state} if self.in_time else every


def _recipes(factors: Factors) -> dict[str, tuple[str, tuple[str, ...]]]:
    """The name of each stress that these means give, with its kind and its variables."""
    known = set(factors.values())
    found = {f"reynolds_{name}": ("reynolds", pair) for name, pair in factors.items() if len(pair) == 2}
    of_velocity = {name: factor_names for name, factor_names in factors.items() if set(factor_names) <= set(VELOCITIES)}
    weighted = {name: velocities for name, velocities in of_velocity.items() if ("rho", *velocities) in known}
    return found | {f"favre_{name}": ("favre", velocities) for name, velocities in weighted.items()}


def _stress(kind: str, names: tuple[str, ...], mean_of: Any) -> xarray.DataArray:
    """A covariance. Favre's means are weighted by density, and of one variable it is that mean itself."""

    def mean(*factors: str) -> xarray.DataArray:
        found: xarray.DataArray = mean_of("rho", *factors) / mean_of("rho") if kind == "favre" else mean_of(*factors)
        return found

    return mean(*names) - mean(names[0]) * mean(names[1]) if len(names) == 2 else mean(*names)


def _between_cells(field: xarray.DataArray, at: Mapping[str, float]) -> xarray.DataArray:
    """Linear between centres, and level beyond the outermost."""
    cut(field, at)  # which refuses a position outside the grid
    for axis, position in at.items():
        below, share = divmod(float(np.interp(position, field[axis], np.arange(field.sizes[axis]))), 1)
        pair = [field.isel({axis: int(below) + step}, drop=True) for step in (0, int(share > 0))]
        field = ((1 - share) * pair[0] + share * pair[1]).assign_coords({axis: position})
    return field
