from pydantic import Field

from igfw.plugin import Gas, Line, Sensor, State, Value, maximum, minimum, shift, sound_speed, where


class Ducros(Sensor):
    """Ducros's sensor, `(div u)² / ((div u)² + |curl u|²)`, in strongly compressed cells; and 1 at density jumps."""

    name = "ducros"
    citation = "Ducros et al., J. Comput. Phys. 152 (1999) 517"

    compression: float = Field(default=0.01, ge=0)
    """The threshold for −div u, in units of the sound speed over the cell's width. Sound waves stay below it."""
    jump: float = Field(default=0.02, ge=0)
    """The sensor is 1 where the density's normalised second difference exceeds this. 0 turns that test off."""

    def sense(self, cells: State, line: Line, gas: Gas) -> Value:
        slopes = [(shift(cells.velocity, 1) - shift(cells.velocity, -1)) * (0.5 / line.spacing), *line.across]
        divergence = sum(slope[k] for k, slope in enumerate(slopes))
        spin = sum((slopes[i][j] - slopes[j][i]) ** 2 for i in range(len(slopes)) for j in range(i))
        is_strong = -divergence * line.spacing > self.compression * sound_speed(cells, gas)
        sensed = where(is_strong, divergence**2 / (divergence**2 + spin), 0.0)
        return where(bend(cells.rho) > self.jump, 1.0, sensed) if self.jump else sensed


class Jameson(Sensor):
    """Jameson's shock sensor: the normalised second difference of the pressure or the density, whichever is larger."""

    name = "jameson"
    citation = "Jameson, Schmidt and Turkel, AIAA paper 81-1259"

    gain: float = Field(default=50.0, gt=0)
    """The factor that multiplies the second difference. The result is capped at 1."""

    def sense(self, cells: State, line: Line, gas: Gas) -> Value:
        return minimum(self.gain * maximum(bend(cells.p), bend(cells.rho)), 1.0)


def bend(q: Value) -> Value:
    before, after = shift(q, -1), shift(q, 1)
    return abs((before + after) - 2 * q) / ((abs(before) + abs(after)) + 2 * abs(q))
