from __future__ import annotations

from pydantic import Field

from igfw.plugin import (
    Faces,
    Gas,
    Limited,
    Limiter,
    Line,
    State,
    Vector,
    checked,
    maximum,
    minimum,
    part,
    rarely,
    shift,
    where,
)
from igfw_plugins.reconstruction.thinc import thinc_rise


class InterfaceThinc(Limiter):
    """Keeps interfaces between fluids sharp, by fitting a tanh profile to the volume fractions in interface cells."""

    name = "interface-thinc"
    citation = "Shyue and Xiao, J. Comput. Phys. 268 (2014) 326"

    inner: Limiter = part("bvd-mp5")
    """The limiter that is applied first, everywhere. Use `none` if the reconstruction captures shocks itself."""
    beta: float = Field(default=1.8, gt=0, le=20)
    """The steepness of the tanh profile."""
    least: float = Field(default=1e-4, gt=0, lt=0.5)
    """A cell holds an interface only if every volume fraction is below 1 minus this."""

    def limit(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Limited:
        limited = checked(self.inner.limit, faces, cells, line, gas)
        volumes = cells.volume_fractions
        if len(volumes) == 1:
            return limited
        back = volumes - shift(volumes, -1)
        ahead = shift(volumes, 1) - volumes
        is_crossed = (maximum(*volumes) < 1 - self.least) & (maximum(*(back * ahead)) > 0)
        left = self._sharpened(limited.faces.left, cells, back, ahead)
        right = self._sharpened(limited.faces.right, shift(cells, 1), -shift(ahead, 1), -shift(back, 1))
        sides = zip((is_crossed, shift(is_crossed, 1)), (left, right), limited.faces, strict=True)
        return limited._replace(faces=Faces(*(rarely(*side) for side in sides)))

    def _sharpened(self, face: State, cell: State, back: Vector, ahead: Vector) -> State:
        """Each fluid keeps its own density across the cell."""
        volumes = cell.volume_fractions
        rises = [thinc_rise(*steps, self.beta) for steps in zip(back[:-1], ahead[:-1], strict=True)]
        sharp = minimum(maximum(volumes + Vector((*rises, -sum(rises))), 0.0), 4 * volumes)
        sharp /= sum(sharp)
        masses = Vector(
            where(old > 0, share * new / old, 0.0)
            for share, new, old in zip(cell.mass_fractions, sharp, volumes, strict=True)
        )
        return face.replace(rho=cell.rho * sum(masses), mass_fractions=masses / sum(masses), volume_fractions=sharp)

    def caution(self, sizes: State) -> str | None:
        return None if len(sizes.volume_fractions) > 1 else "has no effect of its own, as the case has only one fluid"

    @property
    def reach(self) -> int:
        return int(self.inner.reach)

    @property
    def cell_reach(self) -> int:
        return max(1, int(self.inner.cell_reach))
