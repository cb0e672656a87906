"""Primitive and conserved variables. In a kernel they are rotated so that `u` runs along the line."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar, Self, TypeAlias

from ..errors import MissingScalar, TraceError, Unsuited
from ..values.value import Value
from ..values.vector import Vector
from .variable_layout import VariableLayout, layout_for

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

    __slots__ = ("variable_layout",)
    _is_conserved: ClassVar[bool]
    _names: ClassVar[tuple[str, str, str]]

    def __init__(
        self, parts: Iterable[Value] | None = None, variable_layout: VariableLayout | None = None, **named: Any
    ) -> None:
        """From all the parts in order; or for one fluid, from the first, the vector and the last by their names."""
        self._parts = self._in_order(parts, named) if named or parts is None else tuple(parts)
        self.variable_layout: VariableLayout = variable_layout or layout_for(len(self._parts), self._is_conserved)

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
        return self.variable_layout.dimensions

    def like(self, parts: Iterable[Value]) -> Self:
        return type(self)(parts, self.variable_layout)

    @property
    def extra_parts(self) -> Vector:
        """The parts for fluids and scalars."""
        return self._of_gas("fractions", slice(1 + self.dimensions, -1))

    @property
    def scalars(self) -> Vector:
        return _Scalars(self._parts[-1 - len(self.variable_layout.scalars) : -1])

    def without_scalars(self) -> Self:
        return type(self)((*self._parts[: -1 - len(self.variable_layout.scalars)], self[-1]), self.variable_layout.flow)

    def with_scalars(self, values: Iterable[Value], variable_layout: VariableLayout | None = None) -> Self:
        values = tuple(values)
        variable_layout = variable_layout or self.variable_layout
        if len(values) > len(variable_layout.scalars):
            raise MissingScalar(f"gives {len(values)} value(s) to with_scalars", len(variable_layout.scalars))
        return type(self)((*self._parts[: -1 - len(self.variable_layout.scalars)], *values, self[-1]), variable_layout)

    def _with(
        self, first: Value | None, middle: Iterable[Value] | None, normal: Value | None, last: Value | None
    ) -> Self:
        parts = list(self)
        _ = self._of_gas("velocity", 0)
        if middle is not None:
            parts[1 : 1 + self.dimensions] = list(middle)[: self.dimensions]
        for index, value in ((0, first), (1, normal), (-1, last)):
            if value is not None:
                parts[index] = value
        return type(self)(parts, self.variable_layout if len(parts) == len(self) else None)

    def rotated(self, axis: int) -> Self:
        """With each vector's parts in cyclic order from `axis`; a negative axis undoes that."""
        parts = list(self)
        for places in self.variable_layout.vector_places:
            for k, place in enumerate(places):
                parts[place] = self[places[(k + axis) % len(places)]]
        return self.like(parts)

    def mirrored(self) -> Self:
        """The mirror image in a face normal to the line."""
        normal = [places[0] for places in self.variable_layout.vector_places]
        return self.like(-part if i in normal else part for i, part in enumerate(self))

    def _of_gas(self, name: str, index: int | slice) -> Any:
        """A part that a gas has. Other equations have it only if they call one of their own variables so."""
        if not self.variable_layout.names:
            return self[index] if isinstance(index, int) else Vector(self._parts[index])
        if self._is_conserved or name not in self.variable_layout.names:
            raise Unsuited(f"needs a gas's {name}, so it cannot serve the equations {self.variable_layout.law}")
        return self[self.variable_layout.names.index(name)]

    def __getattr__(self, name: str) -> Any:
        if name[0] == "_" or name == "variable_layout" or name not in self.variable_layout.names:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return self._of_gas(name, 0)


class State(_Variables):
    """The primitive variables: density, velocity and pressure.

    It is a `Vector`, so arithmetic acts on every variable at once. For one fluid, `State(rho=..., velocity=..., p=...)`
    builds one. `mirrored()` returns it with `u` reversed.

    The variables are in that order. Any mass fractions, volume fractions and passive scalars come just before the
    pressure. With other `Equations`, a state has their variables instead, as attributes of the same names.
    """

    __slots__ = ()
    _is_conserved = False
    _names = ("rho", "velocity", "p")

    @property
    def rho(self) -> Value:
        """The density."""
        return self._of_gas("rho", 0)

    @property
    def u(self) -> Value:
        """The velocity along the line, which is normal to the faces. For sources and quantities it is along x."""
        return self._of_gas("u", 1)

    @property
    def velocity(self) -> Vector:
        """Every component of the velocity, `u` first."""
        return self._of_gas("velocity", slice(1, 1 + self.dimensions))

    @property
    def p(self) -> Value:
        """The pressure."""
        return self._of_gas("p", -1)

    @property
    def mass_fractions(self) -> Vector:
        """The mass fraction of each fluid. For a single gas it holds just the number 1."""
        return _with_rest(self.extra_parts[: self.variable_layout.shares])

    @property
    def volume_fractions(self) -> Vector:
        """The volume fraction of each fluid. For a single gas it holds just the number 1."""
        return _with_rest(self.extra_parts[self.variable_layout.shares : 2 * self.variable_layout.shares])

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
        """Return a copy with some variables changed. Components of `velocity` that the grid lacks are dropped."""
        parts = list(self)
        shares = self.variable_layout.shares
        for start, given in ((1 + self.dimensions, mass_fractions), (1 + self.dimensions + shares, volume_fractions)):
            if given is not None:
                parts[start : start + shares] = list(given)[:shares]
        return self.like(parts)._with(rho, velocity, u, p)


class Conserved(_Variables):
    """The conserved variables: mass, momentum and total energy per unit volume. As `Flux`, it holds their fluxes.

    It is a `Vector`, so arithmetic acts on every variable at once. For one fluid,
    `Conserved(mass=..., momentum=..., energy=...)` builds one.

    Several fluids add their masses, their volume fractions, and the number 1. The volume fractions are not conserved.
    Their change follows from their fluxes and from the flux of that 1 (Johnsen and Colonius, J. Comput. Phys. 219
    (2006) 715).
    """

    __slots__ = ()
    _is_conserved = True
    _names = ("mass", "momentum", "energy")

    @property
    def mass(self) -> Value:
        """The density, or the flux of mass."""
        return self._of_gas("mass", 0)

    @property
    def momentum(self) -> Vector:
        """Every component of the momentum or of its flux, the one along the line first."""
        return self._of_gas("momentum", slice(1, 1 + self.dimensions))

    @property
    def energy(self) -> Value:
        """The total energy per unit volume, or its flux."""
        return self._of_gas("energy", -1)

    def replace(
        self, *, mass: Value | None = None, momentum: Iterable[Value] | None = None, energy: Value | None = None
    ) -> Conserved:
        """Return a copy with some variables changed."""
        return self._with(mass, momentum, None, energy)


Flux: TypeAlias = Conserved


def _with_rest(shares: Vector) -> Vector:
    return Vector((*shares, 1 - sum(shares)))
