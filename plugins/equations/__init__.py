"""The group `equations`: the kinds `equations` and `eos`, and their built-ins, with mixtures and passive scalars."""

from typing import Any

from igfw import hookimpl

_PUBLIC = {
    "faces": "physical_faces",
    "fluids": "mixed",
    "gas": "Gas",
    "interface": "EquationOfState Equations",
    "relations": (
        "body_force conserved entropy euler_flux internal_energy is_physical pressure_flux primitive roe_average "
        "at_temperature face_heat_capacity fastest_diffusion fastest_wave has_temperature heat_capacities outer_speeds "
        "scales sound_speed stiffened stress_flux temperature viscosity wave_speeds"
    ),
    "riemann": "behind_wave exact_riemann",
    "waves": "PrimitiveWaves RoeWaves",
}
_NAMES = {f"igfw.plugin.{n}": f"{__name__}.{module}:{n}" for module, names in _PUBLIC.items() for n in names.split()}

MODULES = {
    "euler": ["euler"],
    "laws": ["advection", "burgers", "shallow-water"],
    "real_gases": ["ideal", "van-der-waals", "thermally-perfect"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""


@hookimpl
def igfw_names() -> dict[str, str]:
    return _NAMES


@hookimpl
def igfw_plugins() -> list[Any]:
    from igfw_plugins.offers import deferred

    return deferred(__name__, MODULES)


@hookimpl
def igfw_tables() -> list[type[Any]]:
    from .fluids import Fluid
    from .scalars import Scalar
    from .suitability import Suitability
    from .tables import EquationsKeys, GasKeys

    return [EquationsKeys, GasKeys, Fluid, Scalar, Suitability]


@hookimpl
def igfw_physics(case: Any) -> Any:
    from .tables import physics_of

    return physics_of(case)


@hookimpl
def igfw_terms(case: Any) -> list[Any]:
    from .fluids import differ_in_stiffness
    from .gas import RealGas
    from .scalars import ScalarDiffusion, Scalars

    terms: list[Any] = [Scalars(case)] if case.scalars else []
    if diffusivity := max((scalar.diffusivity for scalar in case.scalars.values()), default=0):
        terms.append(ScalarDiffusion(diffusivity))
    if isinstance(case.gas, RealGas):
        from .contacts import RealGasContacts

        terms.append(RealGasContacts())
    if differ_in_stiffness(case.physics.variable_layout.fluids):
        from .relaxation import Relaxation

        terms.append(Relaxation(case.gas))
    return terms


@hookimpl
def igfw_observers(case: Any) -> list[Any]:
    if not case.fluids:
        return []
    from .compatibility import CompatibilityCheck

    return [CompatibilityCheck.model_construct()]
