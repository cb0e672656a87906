from pydantic import Field

from igfw.plugin import (
    Flux,
    Gas,
    RiemannSolver,
    RoeWaves,
    State,
    Value,
    Vector,
    conserved,
    euler_flux,
    maximum,
    sound_speed,
    where,
)


class Roe(RiemannSolver):
    """Roe's linearisation, with Harten and Hyman's entropy fix on the sound waves."""

    name = "roe"
    citation = "Roe, J. Comput. Phys. 43 (1981) 357; Harten and Hyman, J. Comput. Phys. 50 (1983) 235"

    entropy_fix: float = Field(default=1.0, ge=0)
    """Scales the width of the fix; 0 turns it off."""

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        waves = RoeWaves(left, right, gas)
        left_c = sound_speed(left, gas)
        right_c = sound_speed(right, gas)
        backward, *carried, forward = waves.speeds
        rates = Vector(
            (
                self._fixed(left.u - left_c, backward, right.u - right_c),
                *map(abs, carried),
                self._fixed(left.u + left_c, forward, right.u + right_c),
            )
        )
        dissipation = waves.join(rates * waves.split(conserved(right, gas) - conserved(left, gas)))
        return 0.5 * (euler_flux(left, gas) + euler_flux(right, gas) - dissipation)

    def _fixed(self, on_left: Value, speed: Value, on_right: Value) -> Value:
        """The absolute speed, kept from vanishing inside a fan."""
        width = self.entropy_fix * maximum(speed - on_left, on_right - speed)
        return where(abs(speed) < width, 0.5 * (speed**2 / width + width), abs(speed))
