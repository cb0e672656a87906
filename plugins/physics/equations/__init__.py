"""The group `equations`: the kinds `equations` and `eos`, and their built-ins, with mixtures and passive scalars."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case, Simulation
    from igfw.provisional import CaseTable, Role

_PUBLIC = {
    "eos": "EquationOfState",
    "faces": "physical_faces",
    "fluids": "mixed",
    "gas": "Gas",
    "gas_fluxes": "body_force newtonian_flux pressure_flux stress_flux",
    "navier_stokes": "NavierStokes",
    "relations": (
        "conserved diffusive_flux euler_flux fastest_wave is_physical outer_speeds primitive roe_average scales "
        "wave_speeds"
    ),
    "thermodynamics": (
        "at_temperature entropy face_heat_capacity fastest_diffusion heat_capacities internal_energy sound_speed "
        "stiffened temperature viscosity"
    ),
    "traits": "has_gas_waves has_temperature is_gas_flow is_real_gas",
    "riemann": "behind_wave exact_riemann",
    "waves": "PrimitiveWaves RoeWaves",
}
_NAMES = {f"igfw.plugin.{n}": f"{__name__}.{module}:{n}" for module, names in _PUBLIC.items() for n in names.split()}

MODULES = {
    "laws": ["advection", "burgers", "shallow-water"],
    "navier_stokes": ["navier-stokes", "euler"],
    "real_gases": ["ideal", "van-der-waals", "thermally-perfect"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""


@hookimpl
def igfw_names() -> dict[str, str]:
    return _NAMES


@hookimpl
def igfw_plugins() -> list[Any]:
    from igfw_plugins.support.offers import deferred

    return deferred(__name__, MODULES)


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .equation_checks import Suitability
    from .fluids import Fluid
    from .scalars import Scalar
    from .tables import GasKeys

    return [GasKeys, Fluid, Scalar, Suitability]


@hookimpl
def igfw_terms(case: Case) -> list[Role]:
    from .fluids import differ_in_stiffness
    from .scalars import Scalar, ScalarDiffusion, Scalars
    from .traits import is_real_gas

    terms: list[Role] = [Scalars(case)] if case.named(Scalar) else []
    if diffusivity := max((scalar.diffusivity for scalar in case.named(Scalar).values()), default=0):
        terms.append(ScalarDiffusion(diffusivity))
    if is_real_gas(case.gas):
        from .contacts import RealGasContacts

        terms.append(RealGasContacts())
    if differ_in_stiffness(case.physics.variable_layout.fluids):
        from .relaxation import Relaxation

        terms.append(Relaxation(case.gas))
    return terms


@hookimpl
def igfw_set_up(simulation: Simulation) -> None:
    from .fluids import Fluid

    if simulation.case.named(Fluid):
        from .mixture_checks import check_compatibility

        with simulation.ranks.together():
            check_compatibility(simulation.case)
