"""The fluid that a case's tables `[gas]` and `[fluids]` describe."""

from __future__ import annotations

import re
from collections.abc import Mapping

from igfw import Case, InputError
from igfw_plugins.support.names import check_names

from .fluids import Fluid, Mixture
from .gas import Gas, RealGas
from .real_gases import Ideal
from .scalars import Scalar
from .traits import WorkingFluid

_TAKEN = re.compile(
    r"rho|[uvwp]{1,2}|[xyzt]|time|mass|energy|history|checksum|row|column|probe.*|(alpha|mass|momentum|volume|sum|fraction)_.*"
)


def working_fluid_of(case: Case) -> WorkingFluid:
    """While a case is being read, its `gas` is still the table."""
    _check_names(case)
    if case.named(Fluid):
        return _mixture(case.named(Fluid), case.gas)
    table: Gas = case.gas
    return table if table.eos is None or type(table.eos) is Ideal else RealGas(table)


def _check_names(case: Case) -> None:
    check_names("fluids", case.named(Fluid))
    check_names("scalars", case.named(Scalar))
    taken = [f"fluids.{name}" for name in case.named(Fluid) if name.lower().startswith("fraction_")]
    fluids = [name.lower() for name in case.named(Fluid)]
    taken += [
        f"scalars.{name}" for name in case.named(Scalar) if _TAKEN.fullmatch(name.lower()) or name.lower() in fluids
    ]
    if taken:
        raise InputError(
            f"the name {taken[0].partition('.')[2]!r} is taken by another variable; choose another", taken[0]
        )


def _mixture(fluids: Mapping[str, Fluid], gas: Gas) -> Mixture:
    if given := sorted(gas.model_fields_set - {"viscosity"}):
        key = "preset" if gas.preset else given[0]
        mends = {"preset": "it is for one gas", "gamma": "give each fluid its own", "eos": "each is a stiffened gas"}
        mend = mends.get(key, "they have no temperature, and conduct no heat")
        raise InputError(f"cannot be given beside [fluids]: {mend}", f"gas.{key}")
    return Mixture(tuple(fluids.items()), gas.viscosity)
