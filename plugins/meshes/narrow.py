"""How much room a scheme needs beside a solid, and what is used where there is less."""

from __future__ import annotations

from contextlib import suppress

from igfw import Case, InputError
from igfw.internals import PARTS, Physics, declares
from igfw.plugin import Convection, Flux, Gradient, Line, Reconstruction, Scheme, checked, where
from igfw.provisional import Data, FluxTerm, IrregularFaces, OnLine, Phase
from igfw_plugins.support.protocols.troubled import beside

NARROW_RECON = "igfw.muscl"
STENCIL_ROOM = "stencil_room"
"""A field with a mark for each axis."""
BESIDE_CUT_CELL, NARROW_FOR_DIFFUSION, NARROW_FOR_CONVECTION = 1, 2, 3
"""The marks, each of which includes those before it."""


class NarrowStencils(FluxTerm):
    """Takes a compact upwind scheme at the faces where the scheme's own stencil has no room."""

    phase = Phase.MESH

    def __init__(self, case: Case) -> None:
        self._physics = case.physics
        self._scheme = narrowed(case.scheme, case.physics)

    def flux(self, flux: Flux, on: OnLine) -> Flux:
        def narrow_flux(line: Line) -> Flux:
            return checked(self._scheme.convection.flux, self._physics.convected(on.cells), self._scheme, line, on.gas)

        is_narrow = on.faces.irregular.is_narrow_for_convection
        for name in sorted(on.line.counts.keys() - {"redone_cells"}):  # which counts cells, and not faces
            on.line.counts[name] = where(is_narrow, 0.0, on.line.counts[name])
        flux = on.line.only_where(is_narrow, narrow_flux, flux)
        return flux


def narrow_faces(marks: Data) -> IrregularFaces:
    """Return the faces at which the stencils have no room, given the cells' marks in STENCIL_ROOM."""
    return IrregularFaces(
        is_narrow_for_convection=beside(marks - (NARROW_FOR_CONVECTION - 1)),
        is_narrow_for_diffusion=beside(marks - (NARROW_FOR_DIFFUSION - 1)),
    )


def stencil_reach(scheme: Scheme) -> int:
    """How far the interpolation reads beyond a face's two cells, without what limiters and sensors read.

    A line solve counts as far as the ghost cells go, by when its influence has all but died away.
    """
    used = (plugin for key, plugin in scheme.plugins() if key in ("convection", *PARTS) and key not in scheme.unused)
    parts = (part for plugin in used for part in plugin.parts())
    stencils = [part for part in parts if isinstance(part, Convection | Reconstruction | Gradient)]
    return max(scheme.ghosts - 1 if getattr(stencil, "implicit", False) else int(stencil.reach) for stencil in stencils)


def viscous_reach(scheme: Scheme) -> int:
    """The same for the viscous flux."""
    return scheme.ghosts - 1 if scheme.gradient.implicit else int(scheme.viscous.reach + scheme.gradient.reach)


def narrowed(scheme: Scheme, physics: Physics) -> Scheme:
    """The scheme for faces that have room for only one more cell to each side."""
    parts = {"recon": NARROW_RECON, "integrator": scheme.integrator, "face_fallback": scheme.face_fallback}
    parts |= physics.default_parts
    if "flux" not in scheme.unused and not declares(scheme.flux, "central"):
        with suppress(InputError):  # the scheme's flux may insist on its other parts
            return Scheme.read(parts | {"flux": scheme.flux})
    return Scheme.read(parts)
