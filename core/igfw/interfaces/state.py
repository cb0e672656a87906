"""Primitive and conserved variables. In a kernel they are rotated so that `u` runs along the line."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar, Self, TypeAlias

from ..errors import MissingScalar, TraceError
from ..values.value import Condition, Value
from ..values.vector import Vector
from .variable_layout import Makeup, makeup_for

VELOCITIES = ("u", "v", "w")


class _Scalars(Vector):
    """A state's passive scalars. Asking for one that is not there says why it is not."""

    __slots__ = ()

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, int) and not -len(self) <= index < len(self):
            raise MissingScalar(f"reads scalars[{index}]", len(self))
        return super().__getitem__(index)

    def like(self, parts: Iterable[Value]) -> Any:
        return Vector(parts)


class _Variables(Vector):
    """A scalar, a vector with a part for each dimension, whatever else the flow carries, and a scalar."""

    __slots__ = ("makeup",)
    _is_conserved: ClassVar[bool]
    _names: ClassVar[tuple[str, str, str]]

    def __init__(self, parts: Iterable[Value] | None = None, makeup: Makeup | None = None, **named: Any) -> None:
        """From all the parts in order; or for one fluid, from the first, the vector and the last by their names."""
        self._parts = self._in_order(parts, named) if named or parts is None else tuple(parts)
        self.makeup: Makeup = makeup or makeup_for(len(self._parts), self._is_conserved)

    def _in_order(self, parts: Iterable[Value] | None, named: dict[str, Any]) -> tuple[Value, ...]:
        first, vector, last = self._names
        if parts is not None or named.keys() != {*self._names} or not isinstance(named[vector], Vector | tuple | list):
            raise TraceError(
                f"a {type(self).__name__} takes a list of all its parts, or else {first}=, {vector}= and {last}=, "
                f"where {vector} has a value for each dimension. To change some parts of another, use its `replace`"
            )
        return named[first], *named[vector], named[last]

    @property
    def dimensions(self) -> int:
        return self.makeup.dimensions

    def like(self, parts: Iterable[Value]) -> Self:
        return type(self)(parts, self.makeup)

    @property
    def carried(self) -> Vector:
        """The parts for fluids and scalars."""
        return Vector(self._parts[1 + self.dimensions : -1])

    @property
    def scalars(self) -> Vector:
        return _Scalars(self._parts[-1 - len(self.makeup.scalars) : -1])

    def without_scalars(self) -> Self:
        return type(self)((*self._parts[: -1 - len(self.makeup.scalars)], self[-1]), self.makeup.flow)

    def with_scalars(self, values: Iterable[Value], makeup: Makeup | None = None) -> Self:
        values, makeup = tuple(values), makeup or self.makeup
        if len(values) > len(makeup.scalars):
            raise MissingScalar(f"gives {len(values)} value(s) to with_scalars", len(makeup.scalars))
        return type(self)((*self._parts[: -1 - len(self.makeup.scalars)], *values, self[-1]), makeup)

    def _with(
        self, first: Value | None, middle: Iterable[Value] | None, normal: Value | None, last: Value | None
    ) -> Self:
        parts = list(self)
        if middle is not None:
            parts[1 : 1 + self.dimensions] = list(middle)[: self.dimensions]
        for index, value in ((0, first), (1, normal), (-1, last)):
            if value is not None:
                parts[index] = value
        return type(self)(parts, self.makeup if len(parts) == len(self) else None)

    def rotated(self, axis: int) -> Self:
        """With the vector's parts in cyclic order from `axis`; a negative axis undoes that."""
        middle = self._parts[1 : 1 + self.dimensions]
        return self._with(None, middle[axis:] + middle[:axis], None, None)

    def mirrored(self) -> Self:
        """The mirror image in a face normal to the line."""
        return self._with(None, None, -self[1], None)


class State(_Variables):
    """Density, velocity and pressure. Before the pressure come any mass fractions, volume fractions and scalars."""

    __slots__ = ()
    _is_conserved, _names = False, ("rho", "velocity", "p")

    @property
    def rho(self) -> Value:
        return self[0]

    @property
    def u(self) -> Value:
        """The velocity along the line."""
        return self[1]

    @property
    def velocity(self) -> Vector:
        """Every component, `u` first."""
        return Vector(self._parts[1 : 1 + self.dimensions])

    @property
    def p(self) -> Value:
        return self[-1]

    @property
    def mass_fractions(self) -> Vector:
        """One for each fluid. One gas has just a 1."""
        return _with_rest(self.carried[: self.makeup.shares])

    @property
    def volume_fractions(self) -> Vector:
        return _with_rest(self.carried[self.makeup.shares : 2 * self.makeup.shares])

    def replace(
        self,
        *,
        rho: Value | None = None,
        u: Value | None = None,
        velocity: Iterable[Value] | None = None,
        p: Value | None = None,
        mass_fractions: Iterable[Value] | None = None,
        volume_fractions: Iterable[Value] | None = None,
    ) -> State:
        """A copy with some variables changed. Components of `velocity` that the case lacks are dropped."""
        parts, shares = list(self), self.makeup.shares
        for start, given in ((1 + self.dimensions, mass_fractions), (1 + self.dimensions + shares, volume_fractions)):
            if given is not None:
                parts[start : start + shares] = list(given)[:shares]
        return self.like(parts)._with(rho, velocity, u, p)


class Conserved(_Variables):
    """Mass, momentum and total energy per unit volume, or their fluxes.

    Several fluids add their masses, their volumes, and the number 1. The volumes are not conserved, and what they
    change by follows from their fluxes and that of the 1 (Johnsen and Colonius, J. Comput. Phys. 219 (2006) 715).
    """

    __slots__ = ()
    _is_conserved, _names = True, ("mass", "momentum", "energy")

    @property
    def mass(self) -> Value:
        return self[0]

    @property
    def momentum(self) -> Vector:
        """Every component, the one along the line first."""
        return Vector(self._parts[1 : 1 + self.dimensions])

    @property
    def energy(self) -> Value:
        return self[-1]

    def replace(
        self, *, mass: Value | None = None, momentum: Iterable[Value] | None = None, energy: Value | None = None
    ) -> Conserved:
        return self._with(mass, momentum, None, energy)


Flux: TypeAlias = Conserved


def _with_rest(shares: Vector) -> Vector:
    return Vector((*shares, 1 - sum(shares)))


def uncarried(makeup: Makeup, mass: Value, momentum: Iterable[Value], energy: Value) -> Conserved:
    """With nothing in the parts for fluids and scalars."""
    return Conserved((mass, *momentum, *[0] * (makeup.length(True) - makeup.dimensions - 2), energy), makeup)


def energy_law(state: State) -> tuple[Value, Value]:
    """Of a mixture: the internal energy per unit volume is the first times p, plus the second."""
    *others, last = state.makeup.fluids
    shares = list(zip(state.volume_fractions, others, strict=False))
    slope = sum((share * (own.slope - last.slope) for share, own in shares if own.slope != last.slope), last.slope)
    offset = sum(
        (share * (own.offset - last.offset) for share, own in shares if own.offset != last.offset), last.offset
    )
    return slope, offset


def is_physical(state: State) -> Condition:
    """Where density and pressure are positive and nothing is NaN. In a liquid, pressure may fall to -p_inf."""
    speed = sum(state.velocity)
    if not state.makeup.fluids:
        return (state.rho > 0) & (state.p > 0) & (speed == speed)
    (slope, offset), speed = energy_law(state), sum(state.carried, speed)
    return (state.rho > 0) & ((slope + 1) * state.p + offset > 0) & (slope > 0) & (speed == speed)


def primitive_names(dimensions: int) -> tuple[str, ...]:
    """Of one gas."""
    return ("rho", *VELOCITIES[:dimensions], "p")
