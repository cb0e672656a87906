from pydantic import Field

from igfw.plugin import Convection, Flux, Gas, Line, Scheme, Sensor, State, checked, maximum, part, shift


class Hybrid(Convection):
    """Uses one convection scheme in smooth flow, and another near the cells that a shock sensor marks."""

    name = "hybrid"
    citation = "Pirozzoli, Annu. Rev. Fluid Mech. 43 (2011) 163"

    smooth: Convection = part("split-form")
    """The convection scheme for smooth flow."""
    shocked: Convection = part("godunov")
    """The convection scheme for faces near a marked cell."""
    sensor: Sensor = part("ducros")
    """The sensor that marks cells."""
    threshold: float = Field(default=0.5, gt=0, lt=1)
    """A cell is marked where the sensor is above this."""
    margin: int = Field(default=3, ge=1, le=8)
    """A face uses `shocked` if a marked cell lies within this many cells on either side."""

    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        sensed = checked(self.sensor.sense, cells, line, gas)
        near = maximum(*(shift(sensed, k) for k in range(1 - self.margin, 1 + self.margin)))
        flux: Flux = line.only_where(
            near > self.threshold,
            lambda marked: checked(self.shocked.flux, cells, scheme, marked, gas),
            checked(self.smooth.flux, cells, scheme, line, gas),
        )
        return flux

    @property
    def reach(self) -> int:
        return int(max(self.smooth.reach, self.shocked.reach, self.sensor.reach + self.margin - 1))

    @property
    def uses(self) -> tuple[str, ...] | None:
        return None if None in (self.smooth.uses, self.shocked.uses) else (*self.smooth.uses, *self.shocked.uses)

    @property
    def default_parts(self) -> dict[str, str]:
        return {**self.smooth.default_parts, **self.shocked.default_parts}
