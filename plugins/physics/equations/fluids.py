"""Stiffened gases that share one pressure and one velocity.

The five-equation model of Allaire, Clerc and Kokh, J. Comput. Phys. 181 (2002) 577.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import Field

from igfw import Case
from igfw.plugin import Conserved, State, Value, Vector, maximum, minimum, where
from igfw.provisional import CaseTable

from .gas import not_ideal

FACE_SHARE = 4  # times its cell's: a step that moves gas by a quarter of a cell then cannot take more than there is

TRACE = 1e-10, 1e-5
"""In double and in single precision: a smaller volume fraction is round-off, and does not seed a cavity."""


class StiffenedGas(NamedTuple):
    """A stiffened gas, whose internal energy per unit volume is `slope` * p + `offset`."""

    name: str
    slope: float
    offset: float

    @property
    def gamma(self) -> float:
        return 1 + 1 / self.slope

    @property
    def p_inf(self) -> float:
        return self.offset / (self.slope + 1)


class Fluid(CaseTable):
    key = "fluids"
    form = "named"
    rank = 11
    most = 20

    gamma: float = Field(gt=1)
    """The γ in its law, p = (γ − 1) ρe − γ p∞."""
    p_inf: float = Field(default=0.0, ge=0)
    """The p∞ in that law, which only a liquid needs."""
    viscosity: float | None = Field(default=None, ge=0)
    """Its dynamic viscosity. The default is `gas.viscosity`."""

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        return list(case.named(Fluid))


@dataclass(frozen=True)
class Mixture:
    """Stands where a `Gas` does. It refuses what only one ideal gas has, so that no plugin can get that wrong."""

    fluids: tuple[tuple[str, Fluid], ...]
    usual_viscosity: float = 0.0
    is_ideal = False

    @property
    def phases(self) -> tuple[StiffenedGas, ...]:
        return tuple(
            StiffenedGas(name, 1 / (f.gamma - 1), f.gamma * f.p_inf / (f.gamma - 1)) for name, f in self.fluids
        )

    def reserve(self, phase: StiffenedGas) -> float:
        """By how much a fluid's p_inf exceeds that of the softest."""
        return dict(self.fluids)[phase.name].p_inf - min(fluid.p_inf for _, fluid in self.fluids)

    @property
    def viscosities(self) -> list[float]:
        return [self.usual_viscosity if fluid.viscosity is None else fluid.viscosity for _, fluid in self.fluids]

    @property
    def is_viscous(self) -> bool:
        return any(self.viscosities)

    def model_dump(self, **options: Any) -> dict[str, Any]:
        """What is left of the table `[gas]`."""
        return {"viscosity": self.usual_viscosity}

    def __getattr__(self, name: str) -> Any:
        if name == "viscosity" and len(set(self.viscosities)) == 1:
            return self.viscosities[0]
        if name in ("gamma", "gas_constant", "heat_capacity", "prandtl") or name.startswith("viscosity"):
            raise not_ideal(f"gas.{name}", self)
        raise AttributeError(f"the gas has no attribute {name!r}")


def energy_law(state: State) -> tuple[Value, Value]:
    """Of a mixture: the internal energy per unit volume is the first times p, plus the second."""
    *others, last = state.variable_layout.fluids
    shares = list(zip(state.volume_fractions, others, strict=False))
    slopes = (share * (fluid.slope - last.slope) for share, fluid in shares if fluid.slope != last.slope)
    offsets = (share * (fluid.offset - last.offset) for share, fluid in shares if fluid.offset != last.offset)
    return sum(slopes, last.slope), sum(offsets, last.offset)


def differ_in_stiffness(fluids: Sequence[StiffenedGas]) -> bool:
    """Whether their p_inf differ. Gases alone are compressed alike, just as they are when mixed at one temperature."""
    return any(abs(fluid.p_inf - fluids[0].p_inf) > 1e-12 * fluid.p_inf for fluid in fluids[1:])


def volume_parts(variables: Conserved) -> Vector:
    """The volumes of all the fluids, or their fluxes. The last fluid's is what the others leave of the number 1."""
    shares = variables.variable_layout.shares
    *others, whole = variables.extra_parts[shares : 2 * shares + 1]
    return Vector((*others, whole - sum(others)))


def with_volume_parts(variables: Conserved, volumes: Sequence[Value] | Vector, whole: Value = 1.0) -> Conserved:
    parts = list(variables)
    shares = variables.variable_layout.shares
    first = 1 + variables.dimensions + shares
    parts[first : first + shares + 1] = [*volumes[:shares], whole]
    return variables.like(parts)


def mixed(state: State, rho: Any = None, alpha: Mapping[str, Value] | None = None) -> State:
    """Return `state` with another density and composition, which are given as in a case file.

    `rho` is the mixture's density, or a mapping from each fluid's name to its own density. `alpha` maps names to volume
    fractions, and may leave out one fluid, which takes the rest. Without `alpha` the volume fractions are kept, and
    without `rho` the density is.
    """
    names = [fluid.name for fluid in state.variable_layout.fluids]
    if len(names) < 2:
        return state.replace(rho=next(iter(rho.values())) if isinstance(rho, Mapping) else rho)
    volumes = state.volume_fractions
    if alpha:
        volumes = Vector(alpha[name] if name in alpha else 1 - sum(alpha.values()) for name in names)
    if not isinstance(rho, Mapping):
        return (
            state.replace(rho=rho, mass_fractions=volumes, volume_fractions=volumes)
            if alpha
            else state.replace(rho=rho)
        )
    masses = volumes * Vector(rho[name] for name in names)
    return state.replace(rho=sum(masses), mass_fractions=masses / sum(masses), volume_fractions=volumes)


def with_bounded_shares(face: State, cell: State) -> State:
    """A face's share of each fluid, held between 0 and a few times its cell's. That keeps the cells' in [0, 1]."""
    if not face.variable_layout.shares:
        return face
    return face.replace(
        mass_fractions=_bounded(face.mass_fractions, cell.mass_fractions),
        volume_fractions=_bounded(face.volume_fractions, cell.volume_fractions),
    )


def _bounded(face: Vector, cell: Vector) -> Vector:
    most = FACE_SHARE * maximum(cell, 0.0)
    if len(cell) == 2:
        return Vector([minimum(maximum(face[0], 1 - most[1], 0.0), most[0], 1.0)])
    change = minimum(maximum(face[:-1], 0.0), most[:-1]) - cell[:-1]
    total = sum(change)
    allowed = minimum(maximum(total, (1 / FACE_SHARE - 1) * most[-1]), most[-1] * (1 / FACE_SHARE))
    bounded: Vector = cell[:-1] + where(total == allowed, 1.0, allowed / total) * change
    return bounded
