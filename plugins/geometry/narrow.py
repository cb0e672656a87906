"""How much room a scheme needs beside a solid, and what is used where there is less."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from igfw import InputError
from igfw.plugin import Convection, Gradient, Reconstruction, Scheme
from igfw.provisional import PARTS, declares

NARROW_RECON, NARROW_GRADIENT = "igfw.muscl", "igfw.e2"


def stencil_reach(scheme: Scheme) -> int:
    """How far the interpolation reads beyond a face's two cells, without what limiters and sensors read.

    A line solve counts as far as the ghost cells go, by when its influence has all but died away.
    """
    used = (plugin for key, plugin in scheme.plugins() if key in ("convection", *PARTS) and key not in scheme.unused)
    parts = (own for plugin in used for own in plugin.parts())
    stencils = [own for own in parts if isinstance(own, Convection | Reconstruction | Gradient)]
    return max(scheme.ghosts - 1 if getattr(own, "implicit", False) else int(own.reach) for own in stencils)


def viscous_reach(scheme: Scheme) -> int:
    """The same for the viscous flux."""
    return scheme.ghosts - 1 if scheme.gradient.implicit else int(scheme.viscous.reach + scheme.gradient.reach)


def narrowed(scheme: Scheme, physics: Any) -> Scheme:
    """The scheme for faces that have room for only one more cell to each side."""
    parts = {"recon": NARROW_RECON, "integrator": scheme.integrator, "face_fallback": scheme.face_fallback}
    parts |= physics.default_parts
    if "flux" not in scheme.unused and not declares(scheme.flux, "central"):
        with suppress(InputError):  # the scheme's flux may insist on its other parts
            return Scheme.read(parts | {"flux": scheme.flux})
    return Scheme.read(parts)
