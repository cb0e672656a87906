"""The group `schemes`: the built-in numerics. Folders that are not listed here are groups of their own."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case
    from igfw.plugin import Scheme
    from igfw.provisional import CaseTable, Role

FOLDERS = (
    *("boundaries", "convection", "corrections", "detectors", "filters", "gradients", "integrators", "limiters"),
    *("quantities", "reconstruction", "riemann", "sensors", "viscous"),
)
_PUBLIC = {
    "boundaries.dynamic": "DynamicBoundary Side",
    "support.execution.precision": "by_precision",
    "support.whole_field.operations": "derivative domain_mean filtered periodic_axes spacings",
    "support.whole_field.wanted": "derivatives_across",
    "reconstruction.slopes": "Slope limited_slope monotonised_central superbee van_albada van_leer",
    "reconstruction.weno": "smoothness_indicators",
    "riemann.two_point": "logarithmic_mean",
    "viscous.face_gradients": "face_gradients",
    "viscous.subgrid": "EddyViscosity",
    "support.weights": "Weights",
    "reconstruction.stencils": "DifferenceReconstruction Stencil StencilReconstruction Steps System Variables",
}
_NAMES = {f"igfw.plugin.{n}": f"{__name__}.{module}:{n}" for module, names in _PUBLIC.items() for n in names.split()}
_NAMES["igfw.internals.read_quantity"] = f"{__name__}.support.whole_field.wanted:read_quantity"

igfw_requires = ("equations", "line-solves")


@hookimpl
def igfw_names() -> dict[str, str]:
    return _NAMES


@hookimpl
def igfw_terms(case: Case) -> list[Role]:
    from igfw_plugins.support.whole_field.wanted import wanted_by

    from .detectors.term import Detection, Repair
    from .filters.term import Filters
    from .viscous.diffusivity import acts_without_viscosity
    from .viscous.limit import ViscousLimit
    from .viscous.term import Diffusion

    scheme = case.scheme
    terms: list[Role] = []
    if scheme.detector:
        terms.append(Detection(case))
    if scheme.positivity:
        terms.append(Repair(case))
    asked = wanted_by(plugin for _, plugin in scheme.plugins())
    if case.gas.is_viscous or acts_without_viscosity(case):
        diffusion = Diffusion(case)
        terms.append(diffusion)
        if diffusion.reads_all_across:
            asked.append(scheme.gradient)
    if case.gas.is_viscous:
        terms.append(ViscousLimit(case))
    if scheme.filter:
        terms.append(Filters())
    if asked:
        from .quantities.term import WholeField

        terms.insert(0, WholeField(case, asked))
    if _has_dynamic_sides(case):
        from .boundaries.memory import DynamicSides, SidesWithGradients

        reads_gradients = any(getattr(boundary, "reads_gradients", False) for boundary in case.boundaries)
        terms.append(SidesWithGradients(case) if reads_gradients else DynamicSides(case))
    return terms


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .boundaries.corrections import FarFieldCorrections

    return [FarFieldCorrections]


def _has_dynamic_sides(case: Case) -> bool:
    from .boundaries.dynamic import DynamicBoundary

    return any(isinstance(boundary, DynamicBoundary) and boundary.needs_memory(case) for boundary in case.boundaries)


@hookimpl
def igfw_plugins() -> list[Any]:
    from igfw_plugins.support.offers import deferred

    folders = [import_module(f"{__name__}.{folder}") for folder in FOLDERS]
    return [offer for folder in folders for offer in deferred(folder.__name__, folder.MODULES)]


@hookimpl
def igfw_parts_used(scheme: Scheme) -> set[str] | None:
    from .convection.usage import parts_used

    return parts_used(scheme)
