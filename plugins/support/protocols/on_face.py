"""What flux terms offer beyond a line: their flux at a cut cell's face, and the mixing by unresolved eddies."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

from igfw.plugin import FaceGradients, Faces, Flux, State, Vector
from igfw.provisional import Data, OnLine

if TYPE_CHECKING:
    from igfw.plugin import Gas


class OnFace(NamedTuple):
    """Vectors are turned so that their first component is normal to the face. Derivatives are divided."""

    cells: Faces
    """The states on its two sides. At a wall, they are a ghost and the gas."""
    state: State
    """That at the face itself."""
    gradients: FaceGradients | None
    """None if nothing diffuses."""
    gas: Gas
    distance: Data
    """Between the two states."""
    spacings: Vector
    hoop_strains: Vector
    """As the function of that name returns them."""
    diffusivities: list[Data]
    """A term adds any kinematic one for which it would call `line.limit_step`. The greatest limits the time step."""


@runtime_checkable
class HasFaceFlux(Protocol):
    def face_flux(self, flux: Flux, face: OnFace) -> Flux:
        """Formulas: return the flux at a face that lies on no grid line, with this term's added."""


@runtime_checkable
class MixesByEddies(Protocol):
    def eddy_mixing(self, on: OnLine | OnFace) -> Data | None:
        """Formulas: return density times the diffusivity with which unresolved eddies mix, if any do."""
