"""The fluxes that a troubled cell steps down through."""

from __future__ import annotations

from functools import partial
from typing import Any

from igfw.internals import declares, defaults
from igfw.plugin import (
    Convection,
    Detector,
    Faces,
    Flux,
    Gas,
    Limiter,
    Line,
    RiemannSolver,
    Scheme,
    State,
    checked,
    mirrored_at_walls,
    shift,
)
from igfw.provisional import Data
from igfw_plugins.support.protocols.troubled import REPAIR_FLUX, beside


def stepped_down(
    flux: Flux, levels: Data, detector: Detector, scheme: Scheme, cells: State, line: Line, gas: Gas
) -> Flux:
    """A face takes the lower step of its two cells, so both see one flux and nothing is lost."""
    for level, step in enumerate(detector.cascade):
        flux = line.only_where(beside(levels - level), partial(flux_of, step, scheme, cells, gas=gas), flux)
    return flux


def flux_of(step: Any, scheme: Scheme, cells: State, line: Line, gas: Gas) -> Flux:
    if isinstance(step, RiemannSolver):
        return checked(step.flux, *mirrored_at_walls(Faces(cells, shift(cells, 1)), line), gas)
    parts = {"recon": step, "limiter": Limiter.choose(defaults.built_in(defaults.NO_LIMITER)), "correction": None}
    if declares(scheme.flux, "central"):
        parts["flux"] = RiemannSolver.choose(REPAIR_FLUX)
    return checked(
        Convection.choose(defaults.built_in(defaults.CONVECTION)).flux,
        cells,
        scheme.model_copy(update=parts),
        line,
        gas,
    )
