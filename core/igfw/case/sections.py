"""The smaller tables of a case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from .. import defaults
from ..errors import InputError, brief
from ..expression import Expression
from ..interfaces.boundary import Boundary
from ..physics.state import VELOCITIES
from ..schema import Profile, Table, scope, spelling, under

MAX_FRAMES = 100_000
SIDES = ("low", "high")


def _start(value: Any) -> Any:
    if isinstance(value, Expression):
        return value
    if callable(value) or (hasattr(value, "dtype") and value.ndim):
        return value
    return Expression(value, (*scope().coordinates, "t"), scope().constants)


def _step(value: Any) -> Expression:
    return Expression(value, [f"d{axis}" for axis in scope().coordinates], scope().constants)


def _path(value: Any) -> Path:
    if not isinstance(value, str | Path) or not str(value):
        raise InputError(f"found {brief(value)}; expected a path in quotes")
    if any(character < " " for character in str(value)):
        raise InputError(
            f"found {brief(value)}. A backslash in double quotes starts an escape; write the path with / instead"
        )
    return Path(str(value).replace("\\", "/")).expanduser()


_source = PlainSerializer(lambda value: getattr(value, "source", None))
Start = Annotated[Any, PlainValidator(_start), _source]


class Initial(Table):
    """Each variable is an expression, an array in (z, y, x) order, a function of the coordinates, or in `file`."""

    rho: Start | None = None
    u: Start | None = None
    v: Start | None = None
    w: Start | None = None
    p: Start | None = None
    file: Annotated[Path, PlainValidator(_path), PlainSerializer(Path.as_posix)] | None = None

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("file") is not None:
            return values
        for name in ("rho", "p"):
            if values.get(name) is None:
                raise InputError("is required, unless `file` is given", name)
        return dict.fromkeys(VELOCITIES[: len(scope().coordinates)], 0) | values


class Exact(Table):
    rho: Profile | None = None
    u: Profile | None = None
    v: Profile | None = None
    w: Profile | None = None
    p: Profile | None = None
    riemann: bool = False

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [name for name, value in self if isinstance(value, Expression)]
        if self.riemann and given:
            raise InputError("cannot be given together with riemann = true", given[0])
        if self.riemann and len(scope().coordinates) > 1:
            raise InputError("is only for one-dimensional cases", "riemann")
        return self


class Source(Table):
    gravity: tuple[float, ...] | None = None
    mass: Profile | None = None
    momentum: tuple[Profile, ...] | None = None
    energy: Profile | None = None

    @model_validator(mode="after")
    def _one_part_an_axis(self) -> Self:
        for name in ("gravity", "momentum"):
            parts, axes = getattr(self, name), scope().coordinates
            if parts is not None and len(parts) != len(axes):
                raise InputError(f"found {len(parts)} value(s); expected one for each of {', '.join(axes)}", name)
        return self

    def terms(self, dimensions: int) -> dict[int, tuple[str, Expression]]:
        """The key and the expression of each term that is given, by the conserved variable it adds to."""
        terms = [("mass", self.mass), *(("momentum", m) for m in self.momentum or [None] * dimensions)]
        return {i: term for i, term in enumerate([*terms, ("energy", self.energy)]) if term[1] is not None}  # type: ignore[misc]


class Time(Table):
    end: float = Field(ge=0)
    cfl: float | None = Field(default=None, gt=0)
    dt: Annotated[Any, PlainValidator(_step), _source] | None = None
    max_steps: int | None = Field(default=None, ge=0)

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("dt") is None:
            return {"cfl": defaults.CFL} | {key: value for key, value in values.items() if value is not None}
        if values.get("cfl") is not None:
            raise InputError("cannot be given together with cfl; keep one", "dt")
        return values


class Output(Table):
    every: float | None = Field(default=None, gt=0)
    times: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    history_every: int = Field(default=1, gt=0)
    """Steps between the rows of the history."""
    checkpoint_seconds: float = Field(default=600.0, gt=0)
    """The wall-clock time between checkpoints."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.every and self.times is not None:
            raise InputError("cannot be given together with every; keep one", "times")
        return self

    def frame_times(self, end: float) -> list[float]:
        if not self.every:
            times = sorted(set(self.times or ()))
        elif end / self.every > MAX_FRAMES:
            raise InputError(f"would give {end / self.every:.3g} frames; the limit is {MAX_FRAMES}", "output.every")
        else:
            # Rounded, so that 3 x 0.1 is the 0.3 that was meant.
            times = [float(f"{k * self.every:.15g}") for k in range(int(end / self.every) + 2)]
        return [end if abs(time - end) <= 1e-14 * end else time for time in times if time <= end * (1 + 1e-14)]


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
        return {name: value for name, value in self.boundary if isinstance(value, Expression)}

    def as_table(self) -> dict[str, Any]:
        table = self.boundary.model_dump(exclude_none=True)
        return table | ({"where": self.where.source} if self.where else {})


def _pieces(choice: Any) -> list[Piece]:
    pieces = [Piece.choose(item) for item in (choice if isinstance(choice, list | tuple) else [choice])]
    if not pieces:
        raise InputError("found an empty list; expected at least one piece")
    if any(piece.where is None for piece in pieces[:-1]):
        raise InputError("a piece with no `where` covers the whole side, so it must come last")
    if any(piece.boundary.periodic for piece in pieces) and (len(pieces) > 1 or pieces[0].where):
        raise InputError("a periodic boundary must cover the whole side")
    return pieces


def _pieces_as_tables(pieces: list[Piece]) -> Any:
    return [piece.as_table() for piece in pieces] if len(pieces) > 1 else pieces[0].as_table()


Side = Annotated[Any, PlainValidator(_pieces), PlainSerializer(_pieces_as_tables)]


class Boundaries(Table):
    """`x` sets both sides of an axis; `x_low` and `x_high` set one, and win over `x`."""

    x: Side | None = Field(default=None, exclude=True)
    y: Side | None = Field(default=None, exclude=True)
    z: Side | None = Field(default=None, exclude=True)
    x_low: Side | None = None
    x_high: Side | None = None
    y_low: Side | None = None
    y_high: Side | None = None
    z_low: Side | None = None
    z_high: Side | None = None

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        for key in values:
            if key[0] not in scope().coordinates:
                raise InputError(f"is given, but the grid has no {key[0]} axis", key)
        for axis in scope().coordinates:
            for key in (f"{axis}_{side}" for side in SIDES):
                if values.get(key) is None and values.get(axis) is None:
                    raise InputError(f"is not covered. Set boundary.{key}, or boundary.{axis} for both sides", key)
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

    def sides(self) -> Iterator[tuple[str, list[Piece]]]:
        return ((key, pieces) for key, pieces in self if "_" in key and pieces)
