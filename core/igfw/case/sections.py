"""The smaller tables of a case."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from .. import defaults
from ..errors import InputError, brief
from ..expression import CELL, Expression
from ..interfaces.observer import Observer
from ..interfaces.state import VELOCITIES
from ..schema import Profile, Profiles, Table, as_source, one_or_named, real, scope, spelling
from .tables import CaseTable, PluginList

AUTO = "auto"


def _start(value: Any) -> Any:
    if isinstance(value, Expression):
        return value
    if callable(value) or (hasattr(value, "dtype") and value.ndim):
        return value
    return Expression(value, (*scope().coordinates, "t", CELL), scope().constants)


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


_source = PlainSerializer(as_source)
Start = Annotated[Any, PlainValidator(_start), _source]
Starts = Annotated[Any, one_or_named(_start), _source]


class Turbulence(Table):
    rms: float = Field(ge=0)
    """Of each component of the velocity."""
    peak: float = Field(gt=0)
    """The wavenumber that has the most energy, as the number of waves that fit the box's length in x."""
    seed: int = 0


class Scalar(Table):
    initial: Start | None = None
    diffusivity: float = Field(default=0.0, ge=0)
    range: Annotated[tuple[float, ...], Field(min_length=2, max_length=2)] | None = None
    """Bounds that the fluxes keep even under a source, widened to take in the initial and boundary values."""


class Initial(Table):
    """Each variable is an expression, an array in (z, y, x) order, a function of the coordinates, or in `file`."""

    rho: Starts | None = None
    alpha: Starts | None = None
    u: Start | None = None
    v: Start | None = None
    w: Start | None = None
    p: Start | None = None
    file: Annotated[Path, PlainValidator(_path), PlainSerializer(Path.as_posix)] | None = None
    resample: bool | None = None
    turbulence: Turbulence | None = None

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("file") is not None:
            return values
        if values.get("resample"):
            raise InputError("has no effect without initial.file", "resample")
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
    alpha: Profiles | None = None
    scalars: Profiles | None = None
    riemann: bool = False

    def formulas(self) -> dict[str, Expression]:
        """By the names that the variables have in results."""
        named = {name: value for name, value in self if isinstance(value, Expression)}
        return named | {f"alpha_{name}": value for name, value in (self.alpha or {}).items()} | (self.scalars or {})

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [name for name, value in self if isinstance(value, Expression | dict)]
        if self.riemann and given:
            raise InputError("cannot be given together with riemann = true", given[0])
        if self.riemann and len(scope().coordinates) > 1:
            raise InputError("is only for one-dimensional cases", "riemann")
        return self


def _term(value: Any) -> Expression:
    return Expression(_as_given(value), (*scope().coordinates, "t", *scope().variables), scope().constants)


def _gravity(value: Any) -> float | Expression:
    formula = Expression(_as_given(value), (*scope().coordinates, "t"), scope().constants)
    return formula if formula.variables else float(formula())


def _as_given(value: Any) -> Any:
    return getattr(value, "source", value)


Term = Annotated[Any, PlainValidator(_term), _source]


class Source(Table):
    gravity: tuple[Annotated[Any, PlainValidator(_gravity), PlainSerializer(_as_given)], ...] | None = None
    mass: Term | None = None
    momentum: tuple[Term, ...] | None = None
    energy: Term | None = None

    @model_validator(mode="after")
    def _one_part_an_axis(self) -> Self:
        for name in ("gravity", "momentum"):
            parts, axes = getattr(self, name), scope().coordinates
            if parts is not None and len(parts) != len(axes):
                raise InputError(f"found {len(parts)} value(s); expected one for each of {', '.join(axes)}", name)
        return self

    @property
    def is_empty(self) -> bool:
        terms = (*(self.momentum or ()), self.mass, self.energy)
        return not any(self.gravity or ()) and all(term is None or term.is_zero for term in terms)


def _courant(value: Any) -> float | str:
    if isinstance(value, str) and spelling(value) == AUTO and value not in scope().constants:
        return AUTO
    if not real(value) > 0:
        raise InputError(f'found {brief(value)}; it should be greater than 0, or "{AUTO}"')
    return real(value)


class Time(Table):
    end: float = Field(ge=0)
    cfl: Annotated[Any, PlainValidator(_courant), PlainSerializer(lambda value: value)] | None = None
    dt: Annotated[Any, PlainValidator(_step), _source] | None = None
    max_dt: float | None = Field(default=None, gt=0)
    max_steps: int | None = Field(default=None, ge=0)

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("dt") is None:
            return {"cfl": defaults.CFL} | {key: value for key, value in values.items() if value is not None}
        if values.get("cfl") is not None:
            raise InputError("cannot be given together with cfl; keep one", "dt")
        return values


class Output(CaseTable):
    """Plugins add the keys that say what is recorded."""

    key, rank = "output", 70

    history_every: int = Field(default=1, gt=0)
    """Steps between the rows of the history."""


class Observers(PluginList):
    key, rank, base = "observers", 75, Observer
