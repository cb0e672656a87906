from pydantic import Field

from igfw.plugin import (
    Faces,
    Gas,
    Limited,
    Limiter,
    Line,
    Reconstruction,
    State,
    checked,
    is_gas_flow,
    maximum,
    part,
    rarely,
    shift,
    sound_speed,
    sqrt,
)


class Hypersonic(Limiter):
    """Switches to a safe reconstruction where the kinetic energy changes between cells by more than the thermal energy.

    The pressure is a small difference of large energies there, and a high-order error of either sign would swamp it.
    """

    name = "hypersonic"
    citation = "igfw"

    inner: Limiter = part("bvd-mp5")
    """The limiter that is used everywhere else."""
    safe: Reconstruction = part("muscl")
    """The reconstruction to switch to."""
    threshold: float = Field(default=1.25, gt=0)
    """It switches where `|u| |Δu| / c²` exceeds this. Δu is the change in velocity from one cell to the next."""

    def limit(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Limited:
        limited = checked(self.inner.limit, faces, cells, line, gas)
        if not is_gas_flow(gas):  # nothing is known of their energies
            return limited
        jump = shift(cells.velocity, 1) - cells.velocity
        speed = cells.velocity.dot(cells.velocity)
        heat = sound_speed(cells, gas) ** 2
        change = sqrt(jump.dot(jump) * maximum(speed, shift(speed, 1)))
        is_cold = change > self.threshold * maximum(heat, shift(heat, 1))
        chosen = rarely(is_cold, checked(self.safe.states, cells, line, gas), limited.faces)
        return Limited(chosen, is_cold | limited.taken_over, limited.fallback)

    @property
    def reach(self) -> int:
        return int(self.inner.reach)

    @property
    def cell_reach(self) -> int:
        return int(max(self.safe.reach, self.inner.cell_reach))
