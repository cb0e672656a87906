"""Refuses temperatures in kelvin beside the default gas constant of 1, which would make the gas 287 times too hot."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from igfw import Case, InputError
from igfw.provisional import Expression, Stepper
from igfw_plugins.support.protocols.mesh_traits import solid_walls
from igfw_plugins.support.tracing.inputs import as_floats

from .gas import RealGas
from .real_gases import ThermallyPerfect
from .thermodynamics import temperature
from .traits import fluid_of, has_temperature

LEAST_KELVIN = 20
"""A temperature without units is seldom more than this, and one in kelvin seldom less."""
MOST_RATIO = 10
"""Of the coldest gas at the start to a temperature that is given."""
SAMPLES = 33  # along each axis
REMEDY = 'Set gas.preset = "air", or gas.gas_constant, which is 287.05 for air. If 1 is meant, write gas_constant = 1'


def check_gas_constant(stepper: Stepper) -> None:
    case = stepper.case
    fluid = fluid_of(case.gas)
    table = fluid.table if isinstance(fluid, RealGas) else fluid
    if not has_temperature(case.gas) or "gas_constant" in table.model_fields_set:
        return
    if isinstance(fluid, RealGas) and not _reads_gas_constant(fluid):
        return
    given = {key: value for key, value in _given_temperatures(case) if value > LEAST_KELVIN}
    if not given:
        return
    coldest = min(stepper.ranks.everyone(_coldest(stepper)))
    for key, value in given.items():
        if key.endswith(".T"):
            raise InputError(
                f"is not set, though {key} = {value:g} seems to be in kelvin. {REMEDY}", "gas.gas_constant"
            )
        if coldest > MOST_RATIO * value:
            problem = f"is not set, so the gas starts at T = p / rho = {coldest:,.0f} or more. {key} = {value:g} is"
            raise InputError(f"{problem} then {coldest / value:.0f} times colder. {REMEDY}", "gas.gas_constant")


def _reads_gas_constant(gas: RealGas) -> bool:
    other = gas.eos.within(gas.table.model_copy(update={"gas_constant": 2.0}))
    rho, p = map(np.float64, gas.sample)
    return bool(other.temperature(rho, p) != gas.eos.temperature(rho, p))


def _given_temperatures(case: Case) -> Iterator[tuple[str, float]]:
    """Each key that gives one, with its greatest value at the start, among points spread over the box."""
    holders = [
        ("initial", getattr(case, "initial", ())),
        *(("sources", source) for source in getattr(case, "sources", ())),
    ]
    holders += [(f"boundary.{key}", piece.boundary) for key, pieces in case.boundary.sides() for piece in pieces]
    holders += [(f"solids.{number}.boundary", wall) for number, wall in enumerate(solid_walls(case))]
    lines = np.meshgrid(*(np.linspace(low, high, SAMPLES) for low, high in case.grid.extents), sparse=True)
    at = dict(zip(case.grid.axes, lines, strict=True)) | {"t": 0.0}
    for key, holder in holders:
        for name in ("T", "temperature", "total_temperature"):
            formula = getattr(holder, name, None)
            if isinstance(formula, Expression) and formula.variables <= at.keys():
                yield f"{key}.{name}", float(np.nan_to_num(formula(**at), posinf=0).max())
    if case.gas.reference_temperature:
        yield "gas.reference_temperature", case.gas.reference_temperature
    if isinstance(eos := case.gas.eos, ThermallyPerfect) and eos.modes:
        yield "gas.eos.vibration", min(eos.modes)


def _coldest(stepper: Stepper) -> float:
    case = stepper.case
    slabs = ((slab, as_floats(temperature(state, case.gas))) for slab, state in stepper.state.states())
    return min(float(np.min(case.mesh.filled(slab, values, np.inf))) for slab, values in slabs)
