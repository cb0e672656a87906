from pydantic import Field

from igfw.plugin import Condition, Faces, Line, Reconstruction, Value, shift, where

from .thinc import Thinc
from .upwind import Upwind5


class P4T2(Reconstruction):
    """A quartic, replaced by a gentle and then a steep tanh profile where those reduce the jumps at a cell's faces."""

    name = "p4t2"
    citation = "Deng, Shimizu and Xiao, J. Comput. Phys. 386 (2019) 323"
    order = 5
    reach = 5

    gentle: float = Field(default=1.1, gt=0, le=20)
    """The steepness β of the profile that removes oscillations. It also replaces a cell's two neighbours."""
    steep: float = Field(default=1.8, gt=0, le=20)
    """The steepness β of the profile that sharpens discontinuities."""

    def reconstruct(self, w: Value, line: Line) -> Faces:
        faces = Upwind5().reconstruct(w, line)
        gentle, steep = (Thinc(beta=beta).reconstruct(w, line) for beta in (self.gentle, self.steep))
        is_rough = _variation(gentle) < _variation(faces)
        faces = _taken(shift(is_rough, -1) | is_rough | shift(is_rough, 1), gentle, faces)
        return _taken(_variation(steep) < _variation(faces), steep, faces)


def _variation(faces: Faces) -> Value:
    jump = abs(faces.left - faces.right)
    return jump + shift(jump, -1)


def _taken(in_cell: Condition, candidate: Faces, faces: Faces) -> Faces:
    return Faces(where(in_cell, candidate.left, faces.left), where(shift(in_cell, 1), candidate.right, faces.right))
