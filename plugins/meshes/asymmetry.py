"""Finds a scheme that takes one cell's spacing for that of a face, and so favours one direction on a stretched axis."""

from __future__ import annotations

import numpy as np

from igfw import Case
from igfw.internals import inviscid_flux
from igfw.plugin import State, scales
from igfw.provisional import points
from igfw_plugins.support.execution.arrays import ArrayLine, interpreting

CELLS = 16


def asymmetry_warnings(case: Case) -> list[str]:
    try:
        with np.errstate(all="ignore"), interpreting():
            is_asymmetric = case.physics.variable_layout.is_gas and _asymmetry(case, 0.3) > 1e-8 > _asymmetry(case, 0.0)
    except Exception:  # the run itself will say why
        is_asymmetric = False
    message = (
        f"{case.scheme} treats the two sides of a face differently on a stretched axis, so a symmetric flow will "
        "lose its symmetry. A plugin that needs the spacing at a face should read line.face_spacing, not line.spacing"
    )
    return [message] if is_asymmetric else []


def _asymmetry(case: Case, stretch: float) -> float:
    """How far the mass and energy fluxes of a rough, symmetric flow on a symmetric line are from being symmetric."""
    physics = case.physics.flow
    ghosts = case.scheme.ghosts
    rng = np.random.default_rng(0)

    def symmetric(roughness: float, parity: int = 1) -> np.ndarray:
        half = 1 + roughness * rng.uniform(-1, 1, (CELLS // 2, 1))
        return points(np.pad(np.vstack([half, parity * half[::-1]]), ((ghosts, ghosts), (0, 0)), mode="wrap"))

    cells: State = physics.filler_state() * symmetric(0.0)
    cells = cells.replace(rho=symmetric(0.3), u=0.3 * symmetric(0.3, -1), p=cells.p * symmetric(0.3))
    widths = symmetric(stretch)
    others = physics.dimensions - 1
    line = ArrayLine(
        CELLS,
        ghosts,
        True,
        widths,
        stretched_faces=0.5 * (widths + np.roll(widths, -1, axis=0)),
        dt=0.1 / float(np.max(np.asarray(scales(cells, case.gas).u))),
        sideways=(1.0,) * others,
        across=[0.0 * cells.velocity] * others,
    )
    flux = inviscid_flux(case.scheme, cells, line, case.gas)
    at_faces = (np.asarray(part)[ghosts - 1 : -ghosts] for part in (flux.mass, flux.energy))
    return max(float(np.abs(part + part[::-1]).max() / np.abs(part).max()) for part in at_faces)
