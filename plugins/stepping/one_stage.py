"""What a single stage cannot do."""

from __future__ import annotations

from igfw.provisional import DiffusionLimit, Stepper, Term
from igfw_plugins.physics.equations.fourier import looks_ahead
from igfw_plugins.support.protocols.mesh_traits import cuts_cells, hoops_of


def one_stage_warnings(stepper: Stepper) -> list[str]:
    case = stepper.case
    scheme = case.scheme
    layout = stepper.layout
    name = scheme.integrator.name
    if "recon" not in scheme.unused and scheme.recon.reach == 0:  # first order in space too
        return []
    if not looks_ahead(scheme):
        return [
            f"the integrator {name} has first order, and makes waves grow under a scheme that does not look half a "
            "step ahead itself. Use rk3, or --recon muscl-hancock"
        ]
    others = {
        "diffusion": layout.is_viscous or layout.playing(DiffusionLimit),
        "sources": layout.playing(Term),
        "the radius": hoops_of(case),
        "cut cells": cuts_cells(case),
    }
    if names := " and ".join(what for what, is_there in others.items() if is_there):
        return [f"the integrator {name} has only first order in time for {names}. Check with a shorter step"]
    return []
