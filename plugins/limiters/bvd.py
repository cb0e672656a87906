from typing import Any

from pydantic import Field

from igfw.plugin import (
    Condition,
    Faces,
    Gas,
    Limited,
    Limiter,
    Line,
    Reconstruction,
    State,
    is_physical,
    maximum,
    minimum,
    part,
    rarely,
    scales,
    shift,
    where,
)
from igfw_plugins.support.execution.precision import by_precision

ROUND_OFF = 1e-12, 1e-6  # in double and in single precision: the share of a variable's size that is only noise


class Bvd(Limiter):
    """Boundary variation diminishing: switches to `candidate` near cells where it gives smaller jumps at the faces."""

    name = "bvd"
    citation = "Sun, Inaba and Xiao, J. Comput. Phys. 322 (2016) 309; Chamarthi et al., arXiv:2110.05461"

    candidate: Reconstruction = part("mp5")
    """The shock-capturing reconstruction."""
    gate: float = Field(default=0.0, ge=0)
    """Jumps below this fraction of the cell's density, sound speed or pressure never cause a switch. Try 1e-4."""
    relative_gate: float | None = Field(default=None, ge=0)
    """Caps `gate` at this fraction of a variable's variation over five cells, so weak shocks are still limited."""
    together: bool = False
    """Whether all variables switch wherever one does. This keeps a fast-moving shock tube stable."""

    def limit(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Limited:
        candidate = self.candidate.states(cells, line, gas)
        if not self.gate:
            saved = abs(faces.left - faces.right) - abs(candidate.left - candidate.right)
            return Limited(*self._chosen(saved + shift(saved, -1), candidate, faces), candidate)
        if self.relative_gate:  # skipping the candidate, as below, would need one more ghost cell
            least = maximum(boundary_variation(candidate), self._shrunk_gate(cells, gas))
            return Limited(*self._chosen(boundary_variation(faces) - least, candidate, faces), candidate)
        variation = boundary_variation(faces)
        gate = self.gate * scales(cells, gas)
        needed = near_face(maximum(*(variation - gate))) > 0
        is_unphysical = ~(is_physical(faces.left) & is_physical(faces.right))
        candidate = rarely(needed | is_unphysical, candidate, faces)
        gain = variation - maximum(boundary_variation(candidate), gate)
        chosen, is_taken = rarely(needed, self._chosen(gain, candidate, faces), (faces, False))
        return Limited(chosen, is_taken, candidate)

    def _shrunk_gate(self, cells: State, gas: Gas) -> State:
        """For each variable, how great the jumps at a cell's faces may be while it still counts as smooth."""
        sizes = scales(cells, gas)
        step = abs(shift(cells, 1) - cells)
        change = (shift(step, -1) + step) + (shift(step, -2) + shift(step, 1))
        gate: State = minimum(self.gate * sizes, maximum(self.relative_gate * change, by_precision(*ROUND_OFF) * sizes))
        return gate

    def _chosen(self, gain: State, candidate: Faces, faces: Faces) -> tuple[Faces, Condition]:
        """`gain` is by how much the candidate's jumps at a cell's faces are the smaller."""
        best = near_face(gain)
        is_taken = maximum(*best) > 0
        swap = is_taken if self.together else State(saving > 0 for saving in best)
        return Faces(where(swap, candidate.left, faces.left), where(swap, candidate.right, faces.right)), is_taken

    @property
    def reach(self) -> int:
        return 4 if self.gate and not self.relative_gate else 2

    @property
    def cell_reach(self) -> int:
        return int(max(2 + self.candidate.reach, 3 if self.relative_gate else 0))


def boundary_variation(faces: Faces) -> State:
    """The jumps at a cell's two faces, summed."""
    jump = abs(faces.left - faces.right)
    total: State = jump + shift(jump, -1)
    return total


def near_face(w: Any) -> Any:
    """The largest value among the two cells to each side of a face."""
    return maximum(maximum(shift(w, -1), w), maximum(shift(w, 1), shift(w, 2)))


class BvdMp5(Bvd):
    """`bvd` with the candidate `mp5`. With the reconstruction `ig4`, it makes the scheme IG4MP."""

    name = "bvd-mp5"


class BvdMig4(Bvd):
    """The limiter of the default scheme: `bvd` with the candidate `mig4`, both gates, and `together=true`."""

    name = "bvd-mig4"
    citation = "igfw, docs/explanation/default-scheme.md"
    candidate: Reconstruction = part("mig4:gradient.symmetric=true")
    gate: float = Field(default=1e-4, ge=0)
    relative_gate: float | None = Field(default=0.01, ge=0)
    together: bool = True


class BvdThinc(Bvd):
    """`bvd` with the candidate `thinc`."""

    name = "bvd-thinc"
    citation = "Deng, Shimizu and Xiao, J. Comput. Phys. 386 (2019) 323"
    candidate: Reconstruction = part("thinc")
