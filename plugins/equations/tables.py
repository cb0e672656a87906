"""The table `[gas]`, and what must hold between a case's variables and the options that name them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast, get_args

import numpy as np

from igfw import InputError
from igfw.plugin import Plugin
from igfw.provisional import VELOCITIES, CaseTable, Expression, as_source, parse_choice, spelling, unknown
from igfw_plugins.mesh_traits import solid_walls
from igfw_plugins.names import check_names

from .euler import Euler, EulerEquations
from .fluids import Fluid, Mixture, differ_in_stiffness
from .gas import Gas, RealGas
from .interface import Equations
from .real_gases import Ideal
from .system import ConservationLaw
from .units import check_gas_constant

_TAKEN = re.compile(
    r"rho|[uvwp]{1,2}|[xyzt]|time|mass|energy|history|checksum|row|column|probe.*|(alpha|mass|momentum|volume|sum|fraction)_.*"
)


class EquationsKeys(CaseTable):
    key, rank = "equations", 5

    @classmethod
    def read(cls, values: Any) -> Any:
        return Equations.choose(values or f"igfw.{EulerEquations.name}")

    @classmethod
    def expand_settings(cls, settings: dict[str, Any], tables: Mapping[str, Any]) -> dict[str, Any]:
        """Equations that are given by their name alone can still have an option set."""
        given, keys = settings.get(cls.key, tables.get(cls.key)), map(spelling, settings)
        if isinstance(given, str) and any(key.startswith(f"{cls.key}.") for key in keys):
            return {cls.key: parse_choice(given)} | {key: own for key, own in settings.items() if key != cls.key}
        return settings

    @classmethod
    def dump(cls, table: Any) -> Any:
        return {} if type(table) is EulerEquations else super().dump(table)

    @classmethod
    def check_case(cls, case: Any) -> None:
        if reason := case.equations.check(case.scheme) or case.equations.check_case(case):
            raise InputError(f"{case.equations.name!r} {reason}", "equations")

    @classmethod
    def case_warnings(cls, case: Any) -> list[str]:
        return _idle_constants(case.gas) if isinstance(case.gas, RealGas) else []

    @classmethod
    def plugins_in(cls, case: Any) -> list[Plugin]:
        own: Any = case.gas.table.eos if isinstance(case.gas, RealGas) else case.gas
        return [own] if isinstance(own, Plugin) else []

    @classmethod
    def headline(cls, case: Any) -> list[str]:
        return [f"{'euler, with the gas ' * (own.kind == 'eos')}{own}" for own in cls.plugins_in(case)]


class GasKeys(CaseTable):
    key, rank = "gas", 10

    @classmethod
    def read(cls, values: Any) -> Any:
        return Gas.read(values)

    @classmethod
    def constants(cls, tables: Mapping[str, Any]) -> dict[str, tuple[str, Any]]:
        """A case with [fluids] has no one gamma, and one with other equations only that which it gives them."""
        equations = tables.get("equations") or {"name": EulerEquations.name}
        equations = parse_choice(equations) if isinstance(equations, str) else equations
        options = dict(equations) if isinstance(equations, Mapping) else {}
        if spelling(str(options.get("name"))).removeprefix("igfw.") != EulerEquations.name:
            return {"gamma": ("equations.gamma", options.get("gamma"))}
        gas = tables.get("gas", {})
        given = {spelling(key): value for key, value in (gas.items() if isinstance(gas, Mapping) else ())}
        gamma = gas.gamma if isinstance(gas, Gas) else given.get("gamma", Gas.model_fields["gamma"].default)
        return {"gamma": ("gas.gamma", None if tables.get("fluids") else gamma)}

    @classmethod
    def dump(cls, table: Any) -> Any:
        return {} if isinstance(table, Equations) else super().dump(table)

    @classmethod
    def check_start(cls, stepper: Any) -> None:
        check_gas_constant(stepper)
        case = stepper.case
        unsafe = [plugin for plugin in case.plugins() if getattr(plugin, "is_unsafe_beside_liquids", False)]
        if unsafe and differ_in_stiffness(case.physics.variable_layout.fluids):
            problem = f"{unsafe[0].name} is unstable between fluids that differ in p_inf, even at rest"
            raise InputError(f"{problem}. Use the default scheme", f"scheme.{unsafe[0].kind}")

    @classmethod
    def corrections(cls, case: Any) -> dict[str, str]:
        if isinstance(case.gas, RealGas):
            return {"contacts": "a real gas's contacts keep the pressure level"}
        if differ_in_stiffness(case.physics.variable_layout.fluids):
            return {"relaxation": "the fluids of a cell share its compression by their stiffness"}
        return {}

    @classmethod
    def check_case(cls, case: Any) -> None:
        if isinstance(case.gas, Equations):
            return
        if case.scheme.filter and len(case.fluids) > 1:
            problem = "cannot be used in this case, as it would disturb the pressure at interfaces"
            raise InputError(problem, "scheme.filter")
        holders = [(key, getattr(case, key)) for key in ("initial", "exact") if hasattr(case, key)]
        holders += [(f"boundary.{key}", piece.boundary) for key, pieces in case.boundary.sides() for piece in pieces]
        holders += [(f"solids.{number}.boundary", wall) for number, wall in enumerate(solid_walls(case))]
        for key, holder in (*holders, *(("sources", source) for source in getattr(case, "sources", ()))):
            _check_velocity(case, key, holder)
            _check_by_name(case, key, holder)
            if (
                case.fluids
                and getattr(holder, "T", None) is not None
                and {"rho", "p"} <= type(holder).model_fields.keys()
            ):
                raise InputError("cannot be given with [fluids], which have no temperature. Give rho and p", f"{key}.T")


def physics_of(case: Any) -> Euler | ConservationLaw:
    if type(case.equations) is not EulerEquations:
        for key, is_given in (("gas", case.gas.model_fields_set), ("fluids", case.fluids), ("scalars", case.scalars)):
            if is_given:
                raise InputError(f"is for Euler's equations, and has no effect with {case.equations}; remove it", key)
        return ConservationLaw(case.equations, case.grid.dimensions)
    check_names("fluids", case.fluids)
    check_names("scalars", case.scalars)
    taken = [f"fluids.{name}" for name in case.fluids if name.lower().startswith("fraction_")]
    fluids = [name.lower() for name in case.fluids]
    taken += [f"scalars.{name}" for name in case.scalars if _TAKEN.fullmatch(name.lower()) or name.lower() in fluids]
    if taken:
        raise InputError(
            f"the name {taken[0].partition('.')[2]!r} is taken by another variable; choose another", taken[0]
        )
    if case.fluids:
        return Euler(case.grid.dimensions, _mixture(case.fluids, case.gas), tuple(case.scalars))
    is_ideal = case.gas.eos is None or type(case.gas.eos) is Ideal
    return Euler(case.grid.dimensions, case.gas if is_ideal else RealGas(case.gas), tuple(case.scalars))


def _idle_constants(gas: RealGas) -> list[str]:
    """An equation of state may have its own constants, and never read those of `[gas]`."""

    def law(table: Gas) -> Any:
        eos, one = gas.eos.within(table), np.float64(1)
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


def _mixture(fluids: Mapping[str, Fluid], gas: Gas) -> Gas:
    if given := sorted(gas.model_fields_set - {"viscosity"}):
        key = "preset" if gas.preset else given[0]
        mends = {"preset": "it is for one gas", "gamma": "give each fluid its own", "eos": "each is a stiffened gas"}
        mend = mends.get(key, "they have no temperature, and conduct no heat")
        raise InputError(f"cannot be given beside [fluids]: {mend}", f"gas.{key}")
    return cast(Gas, Mixture(tuple(fluids.items()), gas.viscosity))


def _check_velocity(case: Any, key: str, holder: Any) -> None:
    is_velocity = key != "sources" or all(isinstance(getattr(holder, name, 0), Expression) for name in "uv")
    for axis, name in list(zip("xyz", VELOCITIES, strict=True))[case.grid.dimensions :]:
        value = getattr(holder, name, None)
        if is_velocity and value is not None and not (isinstance(value, Expression) and value.is_zero):
            raise InputError(f"is not 0, but the grid has no {axis} axis", f"{key}.{name}")


def _check_by_name(case: Any, key: str, holder: Any) -> None:
    """The options `rho`, `alpha` and `scalars`, where they are tables."""
    fluids, fields = case.physics.fluids, type(holder).model_fields
    for option, what, known in (
        ("rho", "fluid", fluids),
        ("alpha", "fluid", fluids),
        ("scalars", "scalar", case.scalars),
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
            raise InputError(
                f"leaves out {' and '.join(missing)}, but only one fluid can take the rest", f"{key}.alpha"
            )


def takes_names(field: Any) -> bool:
    """Whether an option is of type `Profiles`. A plugin may have one of its own that is called `alpha`."""
    marks = [*field.metadata, *(mark for kind in get_args(field.annotation) for mark in get_args(kind))]
    return any(getattr(mark, "func", None) is as_source for mark in marks)
