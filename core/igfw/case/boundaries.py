"""The `[boundary]` table of a case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ..errors import InputError
from ..expression import Expression
from ..interfaces.base import Plugin
from ..interfaces.boundary import Boundary
from ..schema import Profile, Table, profiles_of, scope, spelling, under
from .limits import limit_count
from .tables import CaseTable

if TYPE_CHECKING:
    from .model import Case

SIDES = ("low", "high")
MAX_PIECES = 100


class Piece(Table):
    """A boundary, and the part of a side where it applies."""

    where: Profile | None = None
    boundary: Boundary

    @classmethod
    def choose(cls, choice: Any) -> Piece:
        if isinstance(choice, Piece):
            return choice
        if not isinstance(choice, Mapping):
            return cls(boundary=Boundary.choose(choice))
        where = next((value for key, value in choice.items() if spelling(key) == "where"), None)
        options = {key: value for key, value in choice.items() if spelling(key) != "where"}
        return cls(where=where, boundary=Boundary.choose(options))

    def profiles(self) -> dict[str, Expression]:
        return profiles_of(self.boundary)

    def as_table(self) -> dict[str, Any]:
        table = self.boundary.model_dump(exclude_none=True)
        return table | ({"where": self.where.source} if self.where else {})


def _pieces(choice: Any) -> list[Piece]:
    choices = choice if isinstance(choice, list | tuple) else [choice]
    limit_count(choices, MAX_PIECES)
    pieces = [Piece.choose(item) for item in choices]
    if not pieces:
        raise InputError("found an empty list; expected at least one piece, such as a boundary's name")
    if any(piece.where is None for piece in pieces[:-1]):
        raise InputError("a piece with no `where` covers the whole side, so it must come last")
    if any(piece.boundary.periodic for piece in pieces) and (len(pieces) > 1 or pieces[0].where):
        raise InputError("a periodic boundary must cover the whole side")
    return pieces


def _pieces_as_tables(pieces: list[Piece]) -> Any:
    return [piece.as_table() for piece in pieces] if len(pieces) > 1 else pieces[0].as_table()


Side = Annotated[Any, PlainValidator(_pieces), PlainSerializer(_pieces_as_tables)]


class Boundaries(CaseTable):
    """`x` sets both sides of an axis; `x_low` and `x_high` set one, and win over `x`."""

    key = "boundary"
    rank = 30
    is_required = True
    replaces = {axis: (f"{axis}-low", f"{axis}-high") for axis in "xyz"}

    x: Side | None = Field(default=None, exclude=True)
    """The boundary at both ends of x: a name, a table with `name` and options, or a list of such pieces."""
    y: Side | None = Field(default=None, exclude=True)
    """The same for y."""
    z: Side | None = Field(default=None, exclude=True)
    """The same for z."""
    x_low: Side | None = None
    """The boundary at the low end of x alone. It takes the place of `x` there."""
    x_high: Side | None = None
    """The boundary at the high end of x alone."""
    y_low: Side | None = None
    """The boundary at the low end of y alone. It takes the place of `y` there."""
    y_high: Side | None = None
    """The boundary at the high end of y alone."""
    z_low: Side | None = None
    """The boundary at the low end of z alone. It takes the place of `z` there."""
    z_high: Side | None = None
    """The boundary at the high end of z alone."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        for key in values:
            if key[0] not in scope().coordinates:
                raise InputError(f"is given, but the grid has no {key[0]} axis", key)
        for axis in scope().coordinates:
            for key in (f"{axis}_{side}" for side in SIDES):
                if values.get(key) is None and values.get(axis) is None:
                    raise InputError(
                        f"has no boundary condition. Set boundary.{key}, or boundary.{axis} for both sides", key
                    )
                if values.get(key) is None:
                    with under(axis):
                        values[key] = _pieces(values[axis])
        return values

    @model_validator(mode="after")
    def _periodic_in_pairs(self) -> Self:
        for axis in scope().coordinates:
            low, high = (getattr(self, f"{axis}_{side}")[0].boundary for side in SIDES)
            if low.periodic != high.periodic:
                periodic, other, name = (*SIDES, high.name) if low.periodic else (*SIDES[::-1], low.name)
                problem = f"is periodic, but boundary.{axis}_{other} is {name!r}; both sides must be, or neither"
                raise InputError(problem, f"{axis}_{periodic}")
        return self

    @classmethod
    def check_case(cls, case: Case) -> None:
        for key, piece in ((key, piece) for key, pieces in case.boundary.sides() for piece in pieces):
            if reason := piece.boundary.check(case.scheme):
                raise InputError(f"{piece.boundary.name!r} {reason}", f"boundary.{key}")

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        return [piece.boundary for _, pieces in case.boundary.sides() for piece in pieces]

    def sides(self) -> Iterator[tuple[str, list[Piece]]]:
        return ((key, pieces) for key, pieces in self if "_" in key and pieces)
