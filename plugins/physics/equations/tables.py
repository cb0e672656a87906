"""The table `[gas]`, and what must hold between a case's variables and the options that name them."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, get_args

import numpy as np

from igfw import Case, InputError
from igfw.internals import VELOCITIES, as_source, defaults, parse_choice, registry, spelling, unknown
from igfw.plugin import Plugin
from igfw.provisional import CaseTable, Expression, Stepper
from igfw_plugins.support.protocols.mesh_traits import solid_walls

from .fluids import Fluid, differ_in_stiffness
from .gas import Gas, RealGas
from .gas_physics import fluid_names
from .navier_stokes import NavierStokes
from .scalars import Scalar
from .traits import equation_of_state, fluid_of, is_gas_flow
from .units import check_gas_constant


class GasKeys(CaseTable):
    key = "gas"
    rank = 10

    @classmethod
    def read(cls, values: Any) -> Any:
        return Gas.read(fluid_of(values) or values)  # it may be another case's `gas`

    @classmethod
    def constants(cls, tables: Mapping[str, Any]) -> dict[str, tuple[str, Any]]:
        """A case with [fluids] has no one gamma, and one with other equations only that which it gives them."""
        equations = tables.get("equations") or defaults.EQUATIONS
        if not _is_navier_stokes(equations):
            options = parse_choice(equations) if isinstance(equations, str) else equations
            options = dict(options) if isinstance(options, Mapping) else {}
            return {"gamma": ("equations.gamma", options.get("gamma"))}
        gas = tables.get("gas", {})
        given = {spelling(key): value for key, value in (gas.items() if isinstance(gas, Mapping) else ())}
        gamma = gas.gamma if getattr(gas, "is_ideal", False) else given.get("gamma", Gas.model_fields["gamma"].default)
        return {"gamma": ("gas.gamma", None if tables.get("fluids") else gamma)}

    @classmethod
    def dump(cls, table: Any) -> Any:
        return super().dump(fluid_of(table)) if is_gas_flow(table) else {}

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        fluid = fluid_of(case.gas)
        return _idle_constants(fluid) if isinstance(fluid, RealGas) else []

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        return [case.gas.table.eos] if equation_of_state(case.gas) else []

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        return [f"the gas {eos}" for eos in cls.plugins_in(case)]

    @classmethod
    def check_start(cls, stepper: Stepper) -> None:
        check_gas_constant(stepper)
        case = stepper.case
        unsafe = [plugin for plugin in case.plugins() if getattr(plugin, "is_unsafe_beside_liquids", False)]
        if unsafe and differ_in_stiffness(case.physics.variable_layout.fluids):
            problem = f"{unsafe[0].name} is unstable between fluids that differ in p_inf, even at rest"
            raise InputError(f"{problem}. Use the default scheme", f"scheme.{unsafe[0].kind}")

    @classmethod
    def corrections(cls, case: Case) -> dict[str, str]:
        if equation_of_state(case.gas):
            return {"contacts": "a real gas's contacts keep the pressure level"}
        if differ_in_stiffness(case.physics.variable_layout.fluids):
            return {"relaxation": "the fluids of a cell share its compression by their stiffness"}
        return {}

    @classmethod
    def check_case(cls, case: Case) -> None:
        if not is_gas_flow(case.gas):
            for key in ("gas", "fluids", "scalars"):
                if case.written(key):
                    raise InputError(
                        f"is for a gas, and has no effect with the equations {case.equations}; remove it", key
                    )
            return
        if case.scheme.filter and len(case.named(Fluid)) > 1:
            problem = "cannot be used in this case, as it would disturb the pressure at interfaces"
            raise InputError(problem, "scheme.filter")
        holders = [(key, getattr(case, key)) for key in ("initial", "exact") if hasattr(case, key)]
        holders += [(f"boundary.{key}", piece.boundary) for key, pieces in case.boundary.sides() for piece in pieces]
        holders += [(f"solids.{number}.boundary", wall) for number, wall in enumerate(solid_walls(case))]
        for key, holder in (*holders, *(("sources", source) for source in getattr(case, "sources", ()))):
            _check_velocity(case, key, holder)
            _check_by_name(case, key, holder)
            if (
                case.named(Fluid)
                and getattr(holder, "T", None) is not None
                and {"rho", "p"} <= type(holder).model_fields.keys()
            ):
                raise InputError("cannot be given with [fluids], which have no temperature. Give rho and p", f"{key}.T")


def _is_navier_stokes(choice: Any) -> bool:
    """Return whether a choice of equations names that class, or one derived from it."""
    if isinstance(choice, str | Mapping):
        name = (parse_choice(choice) if isinstance(choice, str) else choice).get("name")
        return any(issubclass(entry.plugin, NavierStokes) for entry in registry().matches("equations", str(name)))
    return isinstance(choice, NavierStokes) or (isinstance(choice, type) and issubclass(choice, NavierStokes))


def _idle_constants(gas: RealGas) -> list[str]:
    """An equation of state may have its own constants, and never read those of `[gas]`."""

    def law(table: Gas) -> Any:
        eos = gas.eos.within(table)
        one = np.float64(1)
        with suppress(Exception), np.errstate(all="ignore"):
            return repr(
                [
                    (eos.energy(rho * one, p * one), eos.temperature(rho * one, p * one))
                    for rho, p in ((0.1, 1), (1, 1e5))
                ]
            )

    changed = (key for key in ("gamma", "gas_constant") if getattr(gas.table, key) != Gas.model_fields[key].default)
    return [
        f"gas.{key} has no effect on the gas, as the equation of state {gas.eos} does not read it"
        for key in changed
        if law(gas.table) == law(gas.table.model_copy(update={key: 1.1 * getattr(gas.table, key)}))
    ]


def _check_velocity(case: Case, key: str, holder: Any) -> None:
    is_velocity = key != "sources" or all(isinstance(getattr(holder, name, 0), Expression) for name in "uv")
    for axis, name in list(zip("xyz", VELOCITIES, strict=True))[case.grid.dimensions :]:
        value = getattr(holder, name, None)
        if is_velocity and value is not None and not (isinstance(value, Expression) and value.is_zero):
            raise InputError(f"is not 0, but the grid has no {axis} axis", f"{key}.{name}")


def _check_by_name(case: Case, key: str, holder: Any) -> None:
    """The options `rho`, `alpha` and `scalars`, where they are tables."""
    fluids = fluid_names(case.physics)
    fields = type(holder).model_fields
    for option, what, known in (
        ("rho", "fluid", fluids),
        ("alpha", "fluid", fluids),
        ("scalars", "scalar", case.named(Scalar)),
    ):
        given = getattr(holder, option, None)
        if given is None or option not in fields or not takes_names(fields[option]):
            continue
        if not isinstance(given, Mapping):
            if option != "rho":
                raise InputError(
                    f"must be a table by the names of the {what}s, such as {{ name = 1 }}", f"{key}.{option}"
                )
            continue
        for name in given.keys() - set(known):
            raise InputError(unknown(what, name, known), f"{key}.{option}.{name}")
        missing = [name for name in known if name not in given]
        if option == "rho" and (missing or not given):
            raise InputError("is missing: each fluid needs its own density", f"{key}.rho.{(*missing, '')[0]}")
        if option == "alpha" and len(missing) > 1 and key != "exact":
            raise InputError(f"leaves out {' and '.join(missing)}, but only one fluid may be left out", f"{key}.alpha")


def takes_names(field: Any) -> bool:
    """Whether an option is of type `Profiles`. A plugin may have one of its own that is called `alpha`."""
    marks = [*field.metadata, *(mark for kind in get_args(field.annotation) for mark in get_args(kind))]
    return any(getattr(mark, "func", None) is as_source for mark in marks)
